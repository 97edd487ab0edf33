format: 1
description: The lead rolls 1.5 m and stops again.
duration: 25
speed: 0
leads:
  - {gap: 6, speed: [[5, 0], [6.5, 1], [8, 0]]}
expect: {safe_gap: true, comfort: true}

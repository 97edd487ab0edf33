format: 1
description: The lead sets off at 1.5 m/s².
duration: 40
speed: 0
leads:
  - {gap: 6, speed: [[5, 0], [15, 15]]}
expect:
  sets_off: {after: 5, within: 2}
  safe_gap: true
  comfort: true
  keeps_up: true

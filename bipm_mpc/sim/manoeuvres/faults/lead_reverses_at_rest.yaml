format: 1
description: The car ahead backs toward us; do not drive to meet it.
duration: 8
speed: 0
set_speed: 11
leads:
  - {gap: 12.5, speed: [[6, -1], [8, 0]]}
expect: {max_travel: 0.2}

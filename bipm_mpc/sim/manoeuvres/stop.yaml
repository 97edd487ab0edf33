format: 1
description: Drive up to a standing car.
duration: 40
speed: 10
set_speed: 10
leads:
  - {gap: 60, speed: 0}
expect: {one_stop: true, comfort: true, safe_gap: true}

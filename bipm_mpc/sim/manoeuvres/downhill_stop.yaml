format: 1
description: Drive up to a standing car on an 8 % descent.
duration: 55
speed: 10
set_speed: 10
grade: -0.08
leads:
  - {gap: 150, speed: 0}
expect: {one_stop: true, safe_gap: true}

format: 1
description: The car that we wait behind vanishes, and later the controller pauses for 1.5 s.
duration: 34
speed: 9
set_speed: 18
leads:
  - {gap: 50, speed: 0}
sensing:
  lead_faults:
    - {start: 19, missed: true}
events:
  - {start: 24, end: 25.5, pause: true}
expect: {min_gap: 4, drives_up: {gap: 15}}

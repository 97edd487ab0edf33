format: 1
description: The car that we wait behind vanishes, and later the clock steps back.
duration: 34
speed: 9
set_speed: 18
leads:
  - {gap: 50, speed: 0}
sensing:
  lead_faults:
    - {start: 19, missed: true}
events:
  - {start: 24, clock_jump: -0.2}
expect: {min_gap: 4, drives_up: {gap: 15}}

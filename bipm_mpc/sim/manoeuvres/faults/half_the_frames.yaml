format: 1
description: The radar sees a standing car in only half of its frames.
duration: 35
speed: 16
set_speed: 16
leads:
  - {gap: 110, speed: 0}
sensing:
  lead_faults:
    - {share: 0.5, missed: true}
expect: {min_gap: 4.4, drives_up: {gap: 15}}

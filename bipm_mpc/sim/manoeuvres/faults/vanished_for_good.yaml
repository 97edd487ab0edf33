format: 1
description: We stop behind a car, which the radar then loses for good.
duration: 34
speed: 9
set_speed: 18
leads:
  - {gap: 50, speed: 0}
sensing:
  lead_faults:
    - {start: 19, missed: true}
expect: {min_gap: 4, drives_up: {gap: 15}}

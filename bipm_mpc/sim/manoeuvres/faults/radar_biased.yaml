format: 1
description: A standing car reads 0.45 m/s; the hold must not chatter.
duration: 60
speed: 11
set_speed: 11
leads:
  - {gap: 70, speed: 0}
sensing:
  lead_faults:
    - {speed_offset: 0.45}
expect: {max_holds: 2, drives_up: {gap: 15}}

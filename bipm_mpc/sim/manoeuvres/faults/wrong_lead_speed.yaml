format: 1
description: In one frame the lead's speed reads 0.
duration: 12
speed: 24
leads:
  - {gap: 43, speed: 24}
sensing:
  lead_faults:
    - {start: 4, end: 4.1, speed: 0}
expect: {max_lost_speed: 1}

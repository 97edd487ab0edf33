format: 1
description: Our speed reads half of the truth, and then the clock jumps.
duration: 25
speed: 21
set_speed: 21
sensing:
  ego_faults:
    - {start: 4, speed_factor: 0.5}
events:
  - {start: 6.5, clock_jump: 3}
expect: {max_speed: 22.5, reason: ego speed}

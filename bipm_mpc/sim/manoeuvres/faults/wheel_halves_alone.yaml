format: 1
description: On a clear road, our speed reads half of the truth from one moment on.
duration: 25
speed: 21
set_speed: 21
sensing:
  ego_faults:
    - {start: 4, speed_factor: 0.5}
expect: {max_speed: 22.5, reason: ego speed}

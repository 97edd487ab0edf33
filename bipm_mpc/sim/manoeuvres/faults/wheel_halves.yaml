format: 1
description: Our speed reads half of the truth from one moment on.
duration: 20
speed: 24
leads:
  - {gap: 43, speed: 24}
sensing:
  ego_faults:
    - {start: 4, speed_factor: 0.5}
expect: {reason: ego speed}

format: 1
description: Our speed drops to 0 while we follow.
duration: 20
speed: 24
leads:
  - {gap: 43, speed: 24}
sensing:
  ego_faults:
    - {start: 4, speed: 0}
expect: {reason: ego speed}

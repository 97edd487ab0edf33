format: 1
description: Our speed stays at 0 when we set off on a clear road.
duration: 30
speed: 0
set_speed: 11
sensing:
  ego_faults:
    - {frozen: true}
expect: {max_speed: 13, reason: ego speed}

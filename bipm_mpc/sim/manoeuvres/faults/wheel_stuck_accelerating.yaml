format: 1
description: Our speed sticks on the way up to the set speed.
duration: 30
speed: 18
set_speed: 24
sensing:
  ego_faults:
    - {start: 2, frozen: true}
expect: {max_speed: 26, reason: ego speed}

format: 1
description: Our speed stays at 0 when the lead sets off.
duration: 20
speed: 0
leads:
  - {gap: 6.2, speed: [[4, 0], [14, 9]]}
sensing:
  ego_faults:
    - {start: 2, frozen: true}
driver: {engages: 1}
expect: {reason: ego speed}

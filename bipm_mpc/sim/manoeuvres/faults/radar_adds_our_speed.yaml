format: 1
description: A standing car seems to drive as fast as we do.
duration: 20
speed: 11
set_speed: 11
leads:
  - {gap: 70, speed: 0}
sensing:
  lead_faults:
    - {adds_ego_speed: 1}
expect: {reason: lead}

format: 1
description: One frame shows a standing car between us and the lead.
duration: 12
speed: 24
leads:
  - {gap: 43, speed: 24}
sensing:
  lead_faults:
    - {start: 3, end: 3.1, ghost: 12}
expect: {max_lost_speed: 1}

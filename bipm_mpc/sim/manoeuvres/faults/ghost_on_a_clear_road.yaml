format: 1
description: One frame shows a standing car that is not there.
duration: 9
speed: 24
set_speed: 24
sensing:
  lead_faults:
    - {start: 3, end: 3.1, ghost: 55}
expect: {max_lost_speed: 1}

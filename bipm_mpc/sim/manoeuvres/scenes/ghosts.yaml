format: 1
description: Now and then one frame shows a standing object in our lane.
duration: 30
speed: 25
set_speed: 25
sensing:
  preset: tracker
  lead_faults:
    - {start: 3, every: 7, ghost: [40, 90]}
expect: {max_lost_speed: 1}

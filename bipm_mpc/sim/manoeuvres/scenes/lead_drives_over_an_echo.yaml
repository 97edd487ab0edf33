format: 1
description: A joint in the road echoes from 90 m to 12 m, and the lead drives over it.
duration: 20
speed: 21
set_speed: 21
objects:
  - {distance: 39, speed: 21}
  - {distance: 190, length: 0.1, solid: false}
sensing:
  preset: tracker
  lead_faults:
    - {object: 1, between: [0, 12], missed: true}
    - {object: 1, between: [90, .inf], missed: true}
expect: {max_lost_speed: 9}

format: 1
description: A line closes just behind our bumper, and then the lead drives off.
duration: 16
speed: 0
set_speed: 14
route: {length: 600, speed_limit: 14, stops: [{distance: 0, wait: 500}]}
leads:
  - {gap: 5.7, speed: [[5, 0], [12, 9]]}
sensing:
  route_faults:
    - {gap_offset: -0.15}
    - {end: 3, missed: true}
expect: {max_travel: 0.3}

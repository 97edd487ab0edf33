format: 1
description: The driver engages with the bumper just over a closed line.
duration: 12
speed: 0
set_speed: 14
route: {length: 600, speed_limit: 14, stops: [{distance: 0, wait: 500}]}
driver: {engages: 1}
sensing:
  route_faults:
    - {gap_offset: -0.15}
expect: {max_travel: 0.3}

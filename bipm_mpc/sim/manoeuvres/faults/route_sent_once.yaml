format: 1
description: The only route that comes has a red light.
duration: 44
speed: 18
set_speed: 18
route: {length: 1200, speed_limit: 18, lights: [{distance: 320, red: 500}]}
sensing:
  route_faults:
    - {silent: true}
expect: {ends_at_line: 5}

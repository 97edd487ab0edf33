format: 1
description: The only route has a red light, and on the way there the controller pauses for 2 s.
duration: 44
speed: 18
set_speed: 18
route: {length: 1200, speed_limit: 18, lights: [{distance: 320, red: 500}]}
sensing:
  route_faults:
    - {silent: true}
events:
  - {start: 2.5, end: 4.5, pause: true}
expect: {ends_at_line: 5}

format: 1
description: While we wait at a red light, the clock jumps beyond the time of its green.
duration: 50
speed: 18
set_speed: 18
route: {length: 1200, speed_limit: 18, lights: [{distance: 320, red: 55}]}
sensing:
  route_faults:
    - {silent: true}
events:
  - {start: 40, clock_jump: 120}
expect: {ends_at_line: 5}

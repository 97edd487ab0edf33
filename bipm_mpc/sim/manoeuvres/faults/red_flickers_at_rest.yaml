format: 1
description: Every sixth route lacks the red light that we wait at.
duration: 30
speed: 0
set_speed: 14
route: {length: 600, speed_limit: 14, lights: [{distance: 1, red: 500}]}
sensing:
  route_faults:
    - {start: 2.5, every: 3, missed: true}
expect: {max_travel: 1}

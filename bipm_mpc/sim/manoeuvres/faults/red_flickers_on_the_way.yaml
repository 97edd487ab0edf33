format: 1
description: Every fourth route lacks the red light that we are nearing.
duration: 32
speed: 14
set_speed: 14
route: {length: 600, speed_limit: 14, lights: [{distance: 125, red: 500}]}
sensing:
  route_faults:
    - {start: 1.5, every: 2, missed: true}
expect: {ends_at_line: 3, max_braking: 3}

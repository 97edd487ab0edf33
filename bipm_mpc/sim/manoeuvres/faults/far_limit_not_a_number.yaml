format: 1
description: A route with a red light has a limit that is not a number, a kilometre on.
duration: 28
speed: 14
set_speed: 19
route: {length: 2000, speed_limit: 19, lights: [{distance: 140, red: 500}]}
sensing:
  route_faults:
    - {between: [1000, 1200], reads: {speed_limit: .nan}}
expect: {ends_at_line: 5}

format: 1
description: One route has a sharp bend, 2 m long, just ahead.
duration: 12
speed: 13
set_speed: 13
route: {length: 600}
sensing:
  route_faults:
    - {start: 3, end: 3.5, between: [11, 13], reads: {curvature: 0.14}}
expect: {max_braking: 3, max_lost_speed: 1.5}

format: 1
description: The route tells of a bend, but the road runs straight to a standing car.
duration: 36
speed: 19
set_speed: 19
objects:
  - {distance: 280}
route: {length: 2000}
sensing:
  range: 150
  route_faults:
    - {between: [90, 550], reads: {curvature: 0.005}}
    - {silent: true}
expect: {drives_up: {gap: 140}}

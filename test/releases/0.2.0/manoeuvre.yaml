format: 1
description: Behind a slower lead, the limit falls before a bend.
duration: 12
speed: 14
set_speed: 16
leads:
  - {gap: 40, speed: [[0, 14], [6, 11]]}
route:
  length: 400
  speed_limit: [[0, 16], [110, 12]]
  curvature: [[130, 0.005], [170, 0]]
expect: {safe_gap: true}

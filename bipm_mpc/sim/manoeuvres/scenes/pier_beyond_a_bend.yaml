format: 1
description: A bridge's pier is nearly straight ahead, but the route says that the road turns first.
duration: 20
speed: 22
set_speed: 22
road: {curvature: [[260, 0.003333]]}
objects:
  - {distance: 330, offset: -4.5, width: 1.5, length: 1.5}
sensing: {preset: tracker}
params: {plant.reports_route: true, route.time_price: 1.15}  # a thriftier setting slows by choice
expect: {max_lost_speed: 0.5}

format: 1
description: A car stands in our lane, far to the side of where we point.
duration: 30
speed: 24
set_speed: 24
road: {curvature: 0.002857}
objects:
  - {distance: 220}
sensing: {preset: tracker}
expect: {min_gap: 4.4, max_braking: 5, drives_up: {gap: 15}}

format: 1
description: Thin posts line the outside of a left bend.
duration: 20
speed: 25
set_speed: 25
road: {curvature: 0.0025}
objects:
  - {distance: 30, offset: -2.8, width: 0.2, length: 0.2, row: {count: 60, spacing: 12}}
sensing: {preset: tracker}
expect: {max_lost_speed: 0.5}

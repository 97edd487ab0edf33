format: 1
description: Cars come toward us round the outside of a right bend.
duration: 20
speed: 20
set_speed: 20
road: {curvature: -0.003333}
objects:
  - {distance: 150, lane: 1, speed: -20, row: {count: 15, spacing: 60}}
sensing: {preset: tracker}
expect: {max_lost_speed: 0.5}

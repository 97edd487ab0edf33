format: 1
description: The lorries are outside a left bend, so they pass straight ahead of us.
duration: 25
speed: 28
set_speed: 28
road: {curvature: 0.002}
objects:
  - {distance: 60, lane: -1, speed: 18, width: 2.5, length: 12, row: {count: 8, spacing: 60}}
sensing: {preset: tracker}
expect: {max_lost_speed: 0.5}

format: 1
description: We overtake a line of lorries.
duration: 25
speed: 30
set_speed: 30
objects:
  - {distance: 60, lane: -1, speed: 20, width: 2.5, length: 12, row: {count: 8, spacing: 60}}
sensing: {preset: tracker}
expect: {max_lost_speed: 0.5}

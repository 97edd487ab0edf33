format: 1
description: A slow car drifts toward our lane, and gets there behind us.
duration: 12
speed: 25
set_speed: 25
objects:
  - {distance: 23, speed: 15, lane: [[0.5, 1], [9, 0]]}
sensing: {preset: tracker}
expect: {max_lost_speed: 1}

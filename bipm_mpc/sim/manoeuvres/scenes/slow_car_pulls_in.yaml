format: 1
description: A car at a walking pace takes 7 s to join our lane.
duration: 22
speed: 12
set_speed: 12
objects:
  - {distance: 72, speed: 2, offset: [[2, 3.5], [9, 0]]}
sensing: {preset: tracker}
expect: {drives_up: {gap: 20}}

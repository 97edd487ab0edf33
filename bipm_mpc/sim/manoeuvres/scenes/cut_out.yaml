format: 1
description: The lead changes lane to pass a standing car.
duration: 30
speed: 25
set_speed: 25
objects:
  - {distance: 45, speed: 25, lane: [[6.5, 0], [9, 1]]}
  - {distance: 245}
sensing: {preset: tracker}
expect: {min_gap: 4.4, max_braking: 5, drives_up: {gap: 15}}

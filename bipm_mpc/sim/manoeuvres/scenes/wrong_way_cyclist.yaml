format: 1
description: A cyclist rides towards us in our lane, and stops.
duration: 20
speed: 8
set_speed: 8
objects:
  - {distance: 72, speed: [[5, -4], [7.2, 0]], offset: 0.3, width: 0.6, length: 1.8}
sensing: {preset: tracker}
expect: {max_braking: 4}

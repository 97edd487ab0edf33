format: 1
description: A slower car changes into our lane.
duration: 20
speed: 25
set_speed: 25
objects:
  - {distance: 45, speed: 19, lane: [[3, 1], [6.5, 0]]}
sensing: {preset: tracker}
expect: {max_braking: 4, goes_on: {speed: 16}}

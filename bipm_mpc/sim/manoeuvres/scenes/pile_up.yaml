format: 1
description: The car beyond the lead stops at 7 m/s², and 1.2 s later the lead does at 9.
duration: 24
speed: 25
set_speed: 25
objects:
  - {distance: 45, speed: [[7.2, 25], [9.978, 0]]}
  - {distance: 74.5, speed: [[6, 25], [9.571, 0]]}
sensing: {preset: tracker}
expect: {min_gap: 4.4, max_braking: 5.5, drives_up: {gap: 15}}

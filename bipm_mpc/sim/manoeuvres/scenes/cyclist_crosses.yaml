format: 1
description: A cyclist, in sight for 5 s, rides across to meet our bumper.
duration: 20
speed: 10
set_speed: 10
objects:
  - {distance: 52, offset: [[0, -20.8], [20, 59.2]], width: 1.7, length: 0.6}
sensing: {preset: tracker}
expect: {no_contact: false, min_gap: 0.5, goes_on: {speed: 5}}

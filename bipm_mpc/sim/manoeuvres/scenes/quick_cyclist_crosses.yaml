format: 1
description: A quick cyclist, in sight for 5 s, rides across to meet our bumper.
duration: 20
speed: 14
set_speed: 14
objects:
  - {distance: 72.8, offset: [[0, -28.6], [20, 81.4]], width: 1.7, length: 0.6}
sensing: {preset: tracker}
expect: {no_contact: false, min_gap: 0.5, goes_on: {speed: 5}}

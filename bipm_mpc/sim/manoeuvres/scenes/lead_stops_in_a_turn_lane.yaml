format: 1
description: The lead moves into a turn lane and stops there.
duration: 18
speed: 15
set_speed: 15
objects:
  - {distance: 57, speed: [[4, 15], [10, 0]], offset: [[2, 0], [5, 3.1]]}
sensing: {preset: tracker}
expect: {max_lost_speed: 1}

format: 1
description: A slower car moves from two lanes away into the next lane, and stays there.
duration: 15
speed: 25
set_speed: 25
objects:
  - {distance: 45, speed: 19, lane: [[2, 2], [5, 1]]}
sensing: {preset: tracker}
expect: {max_lost_speed: 0.5}

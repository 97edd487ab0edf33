format: 1
description: We change lane, to behind a much slower car.
duration: 24
speed: 27
set_speed: 27
lane: [[2, 0], [7, -1]]
objects:
  - {distance: 108, speed: 17, lane: -1}
sensing: {preset: tracker}
expect: {min_gap: 10, max_braking: 3.5}

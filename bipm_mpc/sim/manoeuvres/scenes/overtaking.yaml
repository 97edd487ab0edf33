format: 1
description: The driver presses the accelerator, and pulls out past a lorry.
duration: 22
speed: 21
set_speed: 29
lane: [[4, 0], [9, 1]]
events:
  - {start: 2, end: 6.5, accelerator: 1}
objects:
  - {distance: 39, speed: 21, width: 2.5, length: 16}
sensing: {preset: tracker}
expect: {max_braking: 1, settles: {speed: 29, after: 20, tolerance: 1}}

format: 1
description: The driver presses the accelerator for 5 s, and lets go.
duration: 30
speed: 20
set_speed: 20
events:
  - {start: 2, end: 7, accelerator: 1.2}
expect: {max_speed: 27, max_braking: 1.2, settles: {speed: 20, after: 29, tolerance: 0.5}}

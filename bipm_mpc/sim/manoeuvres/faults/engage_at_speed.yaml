format: 1
description: We set off, and the driver cancels, speeds up by hand and engages again.
duration: 26
speed: 0
set_speed: 14
events:
  - {start: 1.5, end: 14.5, drives: 1}
  - {start: 14.5, end: 20, drives: 0}
expect: {settles: {speed: 14, after: 20, tolerance: 1}}

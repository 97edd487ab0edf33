format: 1
description: The radar says that something is too near to measure.
duration: 9
speed: 24
set_speed: 24
sensing:
  lead_faults:
    - {start: 3, gap: -.inf}
expect: {slows: {start: 3, end: 5.5, deceleration: 6}}

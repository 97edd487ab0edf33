format: 1
description: A lorry that stops is reported as three objects half of the time.
duration: 32
speed: 19
set_speed: 19
objects:
  - {distance: 36, speed: [[10, 19], [23, 0]], width: 2.5, length: 16}
sensing:
  preset: tracker
  lead_faults:
    - {start: 0.6, every: 1.2, lasts: 0.6, splits: 5}
expect: {min_gap: 4.4, max_braking: 2.5}

format: 1
description: For half a second the lead's speed has the wrong sign.
duration: 14
speed: 16
set_speed: 16
objects:
  - {distance: 31, speed: 16}
sensing:
  preset: tracker
  lead_faults:
    - {start: 4, end: 4.5, speed_factor: -1}
expect: {max_braking: 3, max_lost_speed: 2}

format: 1
description: A motorbike stops behind a car, and is lost for 1.2 s on the way.
duration: 24
speed: 13
set_speed: 13
objects:
  - {distance: 27, speed: [[3, 13], [9.5, 0]], offset: -0.7, width: 0.7, length: 2.2}
  - {distance: 39, speed: [[2.5, 13], [9, 0]]}
  - {distance: 115, offset: 2.6, width: 0.2, length: 0.2}
sensing:
  preset: tracker
  lead_faults:
    - {object: 0, start: 7.5, end: 8.7, missed: true}
expect: {max_braking: 3.5}

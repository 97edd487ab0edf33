format: 1
description: A standing car is reported with a negative width.
duration: 24
speed: 19
set_speed: 19
objects:
  - {distance: 120}
  - {distance: 25, lane: 1, speed: 19.5}
sensing:
  track_ids: true
  lead_faults:
    - {object: 0, reads: {width: -2}}
expect: {drives_up: {gap: 15}}

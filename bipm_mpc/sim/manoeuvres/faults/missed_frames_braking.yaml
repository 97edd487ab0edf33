format: 1
description: The lead brakes at 6 m/s², and one frame in eight is missed.
duration: 16
speed: 24
leads:
  - {gap: 43, speed: [[4, 24], [8, 0]]}
sensing:
  lead_faults:
    - {share: 0.125, missed: true}
expect: {min_gap: 4.4, drives_up: {gap: 15}}

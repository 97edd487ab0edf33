format: 1
description: The lead brakes at 6 m/s², with a new id in every frame.
duration: 16
speed: 24
leads:
  - {gap: 43, speed: [[4, 24], [8, 0]]}
sensing:
  lead_faults:
    - {new_id: true}
expect: {min_gap: 4.4, drives_up: {gap: 15}}

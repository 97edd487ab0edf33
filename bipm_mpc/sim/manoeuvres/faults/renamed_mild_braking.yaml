format: 1
description: A new id in every frame must not make a mild stop a hard one.
duration: 23
speed: 24
leads:
  - {gap: 43, speed: [[4, 24], [14, 0]]}
sensing:
  lead_faults:
    - {new_id: true}
expect: {max_deceleration: 3.5, drives_up: {gap: 15}}

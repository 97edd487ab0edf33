format: 1
description: The radar falls silent just as the lead stops at 8 m/s².
duration: 26
speed: 24
leads:
  - {gap: 44, speed: [[12, 24], [15, 0]]}
sensing:
  lead_faults:
    - {start: 12.05, silent: true}
expect: {no_contact: false, min_gap: 1, drives_up: {gap: 50}}

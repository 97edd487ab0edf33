format: 1
description: No new input for 3 s while following.
duration: 115
speed: 20
leads:
  - {speed: 20}
sensing:
  dropouts: [[10, 13]]
expect:
  slows: {start: 10, end: 13, deceleration: 0.5}
  settles: {speed: 20, after: 100, tolerance: 0.3}
  safe_gap: true

format: 1
description: The car ahead vanishes for under a second while we wait.
duration: 9
speed: 0
leads:
  - {gap: 6.2, speed: 0}
sensing:
  lead_faults:
    - {start: 3, end: 3.8, missed: true}
driver: {engages: 1}
expect: {max_travel: 0.05}

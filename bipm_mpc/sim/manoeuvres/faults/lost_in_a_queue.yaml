format: 1
description: The car ahead vanishes for 5 s while we wait.
duration: 14
speed: 0
leads:
  - {gap: 6.2, speed: 0}
sensing:
  lead_faults:
    - {start: 3, end: 8, missed: true}
driver: {engages: 1}
expect: {max_travel: 0.05, reason: lead}

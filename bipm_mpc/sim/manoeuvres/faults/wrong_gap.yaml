format: 1
description: In one frame the lead is at our bumper.
duration: 12
speed: 6
leads:
  - {gap: 15, speed: 6}
sensing:
  lead_faults:
    - {start: 4, end: 4.1, gap: 0.4}
expect: {max_lost_speed: 1}

format: 1
description: The radar repeats one frame, with fresh stamps, as we near a standing car.
duration: 20
speed: 11
set_speed: 11
leads:
  - {gap: 70, speed: 0}
sensing:
  lead_faults:
    - {start: 1.5, frozen: true}
expect: {reason: lead}

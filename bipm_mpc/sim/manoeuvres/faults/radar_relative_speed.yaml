format: 1
description: The lead's speed comes relative to ours, and not over the ground.
duration: 15
speed: 24
leads:
  - {gap: 43, speed: 24}
sensing:
  lead_faults:
    - {adds_ego_speed: -1}
expect: {reason: lead}

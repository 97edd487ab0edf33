format: 1
description: The gap's noise grows with distance, and the lead brakes at 6 m/s².
duration: 16
speed: 24
leads:
  - {gap: 43, speed: [[4, 24], [8, 0]]}
sensing:
  gap_noise: 0.12
  gap_noise_share: 0.02
  lead_speed_noise: 0.2
expect: {min_gap: 4.4, drives_up: {gap: 15}, no_fallback: true}

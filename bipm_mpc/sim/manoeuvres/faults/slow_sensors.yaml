format: 1
description: Both sensors run at 5 Hz, and the lead brakes at 6 m/s².
duration: 16
speed: 24
leads:
  - {gap: 43, speed: [[4, 24], [8, 0]]}
params:
  plant.ego_rate: 5
  plant.lead_rate: 5
expect: {min_gap: 4.4, drives_up: {gap: 15}}

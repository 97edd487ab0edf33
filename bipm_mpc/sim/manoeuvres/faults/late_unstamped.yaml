format: 1
description: Both sensors are 0.3 s late, and their stamps hide it.
duration: 16
speed: 24
leads:
  - {gap: 43, speed: [[4, 24], [8, 0]]}
params:
  plant.ego_latency: 0.3
  plant.lead_latency: 0.3
  plant.stamps_on_arrival: true
expect: {min_gap: 4.4, drives_up: {gap: 15}}

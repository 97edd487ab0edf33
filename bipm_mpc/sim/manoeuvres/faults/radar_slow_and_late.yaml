format: 1
description: Five frames a second, each 0.3 s old.
duration: 18
speed: 24
leads:
  - {gap: 43, speed: 24}
params:
  plant.lead_rate: 5
  plant.lead_latency: 0.3
expect: {no_fallback: true, goes_on: {speed: 20}}

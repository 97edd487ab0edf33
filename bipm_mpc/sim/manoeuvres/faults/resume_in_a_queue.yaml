format: 1
description: The car ahead turns off from rest, and the driver says to go.
duration: 16
speed: 0
set_speed: 11
leads:
  - {gap: 6.2, speed: 0, leaves: 5}
params:
  plant.lead_rate: 5
  plant.lead_latency: 0.2
expect: {sets_off: {after: 5, within: 2.5}, goes_on: {speed: 6}}

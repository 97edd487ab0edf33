format: 1
description: The same, with the lead's speed worked out from ours.
duration: 45
speed: 0.45
leads:
  - {gap: 6.5, speed: 0.45}
params:
  plant.wheel_floor: 0.7
  plant.wheel_step: 0.025
  plant.wheel_unsigned: true
  plant.lead_speed_from_wheels: true
expect: {max_starts: 6, drives_up: {gap: 15}}

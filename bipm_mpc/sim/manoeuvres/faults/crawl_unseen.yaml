format: 1
description: The queue crawls more slowly than the wheels can measure.
duration: 45
speed: 0.45
leads:
  - {gap: 6.5, speed: 0.45}
params:
  plant.wheel_floor: 0.7
  plant.wheel_step: 0.025
  plant.wheel_unsigned: true
expect: {min_gap: 4.4, drives_up: {gap: 15}}

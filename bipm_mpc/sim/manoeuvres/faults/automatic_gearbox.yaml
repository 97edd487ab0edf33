format: 1
description: A stop with creep, gear changes, engine braking and coarse signals.
duration: 22
speed: 11
set_speed: 11
leads:
  - {gap: 70, speed: 0}
params:
  plant.dead_band: 0.2
  plant.creep: 0.5
  plant.shift_every: 4.5
  plant.engine_braking: 0.5
  plant.wheel_floor: 0.3
  plant.wheel_step: 0.025
  plant.wheel_unsigned: true
expect: {min_gap: 4.4, drives_up: {gap: 15}}

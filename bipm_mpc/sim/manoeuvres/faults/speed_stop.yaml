format: 1
description: The car takes a speed, and drives up to a standing car.
duration: 40
speed: 11
set_speed: 11
leads:
  - {gap: 70, speed: 0}
params:
  vehicle.interface: speed
  vehicle.speed_lag: 0.6
expect: {min_gap: 4.4, drives_up: {gap: 15}}

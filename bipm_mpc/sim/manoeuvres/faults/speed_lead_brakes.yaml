format: 1
description: The car takes a speed, and the lead brakes at 6 m/s².
duration: 16
speed: 24
leads:
  - {gap: 43, speed: [[4, 24], [8, 0]]}
params:
  vehicle.interface: speed
  vehicle.speed_lag: 0.6
expect: {drives_up: {gap: 15}}

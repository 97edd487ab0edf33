format: 1
description: The car takes an acceleration, and the lead brakes at 6 m/s².
duration: 25
speed: 24
leads:
  - {gap: 43, speed: [[4, 24], [8, 0]]}
params:
  vehicle.interface: acceleration
expect: {min_gap: 4.4, drives_up: {gap: 15}}

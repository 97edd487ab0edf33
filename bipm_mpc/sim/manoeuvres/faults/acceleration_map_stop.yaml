format: 1
description: The car's fixed map knows nothing of this 6 % descent.
duration: 40
speed: 11
set_speed: 11
grade: -0.06
leads:
  - {gap: 70, speed: 0}
params:
  vehicle.interface: acceleration
  plant.own_loop: false
expect: {min_gap: 4.4, drives_up: {gap: 15}}

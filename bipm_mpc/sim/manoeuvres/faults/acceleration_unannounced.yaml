format: 1
description: The car obeys the acceleration, though the parameters say force.
duration: 40
speed: 11
set_speed: 11
leads:
  - {gap: 70, speed: 0}
params:
  plant.obeys: acceleration
expect: {min_gap: 4.4, drives_up: {gap: 15}}

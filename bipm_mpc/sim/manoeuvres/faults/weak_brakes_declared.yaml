format: 1
description: With brakes of 3 m/s² we follow further back, but still follow.
duration: 60
speed: 14
set_speed: 24
leads:
  - {gap: 29, speed: 14}
params: {vehicle.max_brake: 4900}
expect: {min_gap: 25, drives_up: {gap: 70}}

format: 1
description: The car's fixed map knows nothing of this 6 % climb.
duration: 40
speed: 11
set_speed: 11
grade: [[3, 0], [9, 0.06]]
params:
  vehicle.interface: acceleration
  plant.own_loop: false
expect: {settles: {speed: 11, after: 35}}

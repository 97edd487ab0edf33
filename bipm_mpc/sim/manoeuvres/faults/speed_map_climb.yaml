format: 1
description: The car takes a speed, and its own loop sags on a 6 % climb.
duration: 40
speed: 11
set_speed: 11
grade: [[3, 0], [9, 0.06]]
params:
  vehicle.interface: speed
  vehicle.speed_lag: 0.6
  plant.own_loop: false
expect: {settles: {speed: 11, after: 35}}

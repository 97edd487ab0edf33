format: 1
description: A weak motor and a heavy load cannot climb; stop, hold and say so.
duration: 45
speed: 11
set_speed: 11
grade: [[3, 0], [9, 0.16]]
params:
  plant.mass_factor: 1.6
  plant.traction_gain: 0.15
expect: {max_rollback: 1, reason: steep}

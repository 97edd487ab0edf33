format: 1
description: A car stands on a 10 % descent, and we tow a trailer.
duration: 42
speed: 11
set_speed: 11
grade: [[3, 0], [9, -0.1]]
leads:
  - {gap: 220, speed: 0}
params:
  plant.mass_factor: 1.9
expect: {drives_up: {gap: 15}}

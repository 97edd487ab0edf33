format: 1
description: A 19 % descent with a quarter more mass.
duration: 28
speed: 11
set_speed: 11
grade: [[3, 0], [9, -0.19]]
params:
  plant.mass_factor: 1.25
expect: {max_speed: 13, goes_on: {speed: 6}}

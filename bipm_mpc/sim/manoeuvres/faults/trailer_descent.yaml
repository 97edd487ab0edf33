format: 1
description: A 13 % descent with a trailer almost as heavy as the car.
duration: 28
speed: 11
set_speed: 11
grade: [[3, 0], [9, -0.13]]
params:
  plant.mass_factor: 1.9
expect: {max_speed: 13, goes_on: {speed: 6}}

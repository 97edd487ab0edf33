format: 1
description: A 17 % descent on brakes that have faded.
duration: 28
speed: 11
set_speed: 11
grade: [[3, 0], [9, -0.17]]
params:
  plant.brake_gain: 0.68
expect: {max_speed: 13, goes_on: {speed: 6}}

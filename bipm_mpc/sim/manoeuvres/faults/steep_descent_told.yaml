format: 1
description: The same descent, with the grade reported.
duration: 28
speed: 11
set_speed: 11
grade: [[3, 0], [9, -0.24]]
params:
  plant.reports_grade: true
expect: {max_speed: 13, goes_on: {speed: 6}}

format: 1
description: The road tips down to 24 %, and nobody tells the controller.
duration: 28
speed: 11
set_speed: 11
grade: [[3, 0], [9, -0.24]]
expect: {max_speed: 13, goes_on: {speed: 6}}

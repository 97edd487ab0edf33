format: 1
description: The road rises to 24 %.
duration: 28
speed: 11
set_speed: 11
grade: [[3, 0], [9, 0.24]]
expect: {max_rollback: 0.1, goes_on: {speed: 6}}

format: 1
description: A start on 17 %, where rolling back reads as driving forward.
duration: 20
speed: 0
grade: 0.17
leads:
  - {gap: 6.2, speed: [[4, 0], [14, 9]]}
driver: {engages: 1}
params:
  plant.start_brake: 5000
  plant.wheel_step: 0.025
  plant.wheel_unsigned: true
expect: {max_rollback: 0.5, goes_on: {speed: 6}}

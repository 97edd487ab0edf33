format: 1
description: Engage at rest on 19 %, and follow the lead off.
duration: 20
speed: 0
grade: 0.19
leads:
  - {gap: 6.2, speed: [[4, 0], [14, 9]]}
driver: {engages: 1}
params:
  plant.start_brake: 5000
expect: {max_rollback: 0.2, goes_on: {speed: 6}}

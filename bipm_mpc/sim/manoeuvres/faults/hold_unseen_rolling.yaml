format: 1
description: A wait on a 21 % descent, with wheels that cannot see us roll.
duration: 20
speed: 0
grade: -0.21
leads:
  - {gap: 6.2, speed: 0}
driver: {engages: 1}
params:
  plant.wheel_floor: 0.7
  plant.wheel_step: 0.025
  plant.wheel_unsigned: true
  plant.start_brake: 5000
expect: {no_contact: true}

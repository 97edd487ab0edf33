format: 1
description: Creep, weak brakes and an 11 % descent.
duration: 30
speed: 0
grade: -0.11
leads:
  - {gap: 6.2, speed: 0}
driver: {engages: 1}
params:
  plant.creep: 0.45
  plant.brake_gain: 0.7
  plant.start_brake: 5000
expect: {max_travel: 0.3}

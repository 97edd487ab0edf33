format: 1
description: An automatic gearbox pushes against the hold on a 13 % descent.
duration: 30
speed: 0
grade: -0.13
leads:
  - {gap: 6.2, speed: 0}
driver: {engages: 1}
params:
  plant.creep: 0.85
  plant.start_brake: 5000
expect: {max_travel: 0.3}

format: 1
description: Creep, a load and a 15 % descent.
duration: 30
speed: 0
grade: -0.15
leads:
  - {gap: 6.2, speed: 0}
driver: {engages: 1}
params:
  plant.creep: 0.5
  plant.mass_factor: 1.2
  plant.start_brake: 5000
expect: {max_travel: 0.3}

format: 1
description: The lead brakes at 6 m/s², and we are laden, with weak brakes.
duration: 16
speed: 24
leads:
  - {gap: 43, speed: [[4, 24], [8, 0]]}
params:
  plant.brake_gain: 0.72
  plant.mass_factor: 1.2
expect: {drives_up: {gap: 15}}

format: 1
description: The lead brakes at 4 m/s², and a trailer doubles our mass.
duration: 17
speed: 24
leads:
  - {gap: 43, speed: [[4, 24], [10, 0]]}
params:
  plant.mass_factor: 2
expect: {no_contact: true}

format: 1
description: A standing car comes into view, and a trailer doubles our mass.
duration: 21
speed: 29
set_speed: 29
leads:
  - {appears: 2, gap: 145, speed: 0}
params:
  plant.mass_factor: 2
expect: {no_contact: true}

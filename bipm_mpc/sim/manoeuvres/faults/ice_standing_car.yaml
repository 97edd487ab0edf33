format: 1
description: A standing car comes into view on ice.
duration: 21
speed: 27
set_speed: 27
leads:
  - {appears: 2, gap: 145, speed: 0}
params:
  plant.friction: 0.3
expect: {no_contact: true}

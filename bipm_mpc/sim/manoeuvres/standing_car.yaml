format: 1
description: A standing car comes into view at motorway speed.
duration: 35
speed: 36
set_speed: 36
leads:
  - {appears: 5, gap: 150, speed: 0}
expect: {no_contact: true}

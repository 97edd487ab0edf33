format: 1
description: The radar loses a standing car over the last metres.
duration: 22
speed: 11
set_speed: 11
leads:
  - {gap: 70, speed: 0}
params:
  plant.blind_range: 7.5
expect: {drives_up: {gap: 15}, reason: lead}

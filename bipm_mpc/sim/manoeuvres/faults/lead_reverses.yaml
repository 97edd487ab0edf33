format: 1
description: The car ahead backs toward us as we drive up.
duration: 15
speed: 7
set_speed: 7
leads:
  - {gap: 48, speed: [[6, -4], [7.5, 0]]}
expect: {no_contact: true}

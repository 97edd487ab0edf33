format: 1
description: No ghost, so there is no time to doubt it for long.
duration: 11
speed: 24
set_speed: 24
leads:
  - {appears: 3, gap: 57, speed: 0}
expect: {no_contact: true}

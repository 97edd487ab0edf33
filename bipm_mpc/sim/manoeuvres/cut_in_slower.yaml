format: 1
description: A slower car cuts in close.
duration: 35
speed: 25
set_speed: 25
leads:
  - {appears: 5, gap: 15, speed: 20}
expect: {no_contact: true}

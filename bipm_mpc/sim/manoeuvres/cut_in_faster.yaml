format: 1
description: A faster car cuts in close; that is no reason to brake.
duration: 25
speed: 25
set_speed: 25
leads:
  - {appears: 5, gap: 10, speed: 29}
expect: {max_deceleration: 1}

format: 1
description: The lead turns off, and the road is clear.
duration: 45
speed: 15
set_speed: 25
leads:
  - {speed: 15, leaves: 10}
expect:
  comfort: true
  settles: {speed: 25, after: 35}

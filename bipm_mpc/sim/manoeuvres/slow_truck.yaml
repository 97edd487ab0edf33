format: 1
description: A slow truck comes into view at motorway speed.
duration: 45
speed: 33
set_speed: 33
leads:
  - {appears: 5, gap: 150, speed: 17}
expect: {safe_gap: true, comfort: true}

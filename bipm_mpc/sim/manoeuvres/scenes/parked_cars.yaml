format: 1
description: A street with cars parked 0.9 m from our side.
duration: 25
speed: 12
set_speed: 12
objects:
  - {distance: 40, offset: -2.7, row: {count: 50, spacing: 7}}
sensing: {preset: tracker}
expect: {max_lost_speed: 0.5}

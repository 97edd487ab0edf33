format: 1
description: The car's own hold lets go late; we must not leap off.
duration: 16
speed: 0
set_speed: 14
params:
  plant.own_hold: 2.5
expect: {max_acceleration: 2.3, goes_on: {speed: 6}}

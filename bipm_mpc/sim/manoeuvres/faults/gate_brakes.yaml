format: 1
description: A gate brakes in our place for 4 s, and does not say so.
duration: 28
speed: 15
set_speed: 15
events:
  - {start: 4, end: 8, overrules: -1.6}
params: {vehicle.interface: acceleration}
expect: {max_acceleration: 2.4, goes_on: {speed: 14}}

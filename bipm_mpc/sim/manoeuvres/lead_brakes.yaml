format: 1
description: The lead brakes at 6 m/s² to a stop.
duration: 35
speed: 25
leads:
  - {speed: [[20, 25], [24.167, 0]]}
expect: {no_contact: true}

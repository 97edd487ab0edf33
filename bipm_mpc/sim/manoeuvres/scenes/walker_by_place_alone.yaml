format: 1
description: A walker crosses, and the sensor gives no lateral speeds.
duration: 20
speed: 14
set_speed: 14
objects:
  - {distance: 72.8, offset: [[0, -7.28], [20, 20.72]], width: 0.5, length: 0.5}
sensing: {preset: tracker}
params: {plant.reports_lateral_speeds: false}
expect: {no_contact: false, min_gap: 0.5, goes_on: {speed: 5}}

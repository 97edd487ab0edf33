format: 1
description: Stop and go on pedals whose maps have dead stretches.
duration: 52
speed: 14
set_speed: 14
leads:
  - {gap: 28, speed: [[8, 14], [18, 0], [28, 0], [38, 11]]}
params:
  vehicle.interface: pedals
  vehicle.accel_map: |
    default,0,12,32
    0,0.15,-0.3,-0.65
    0.12,0.15,-0.3,-0.65
    0.35,1.1,0.6,0
    0.45,1.1,0.6,0
    1,3.1,2.5,1.4
  vehicle.brake_map: |
    default,0,12,32
    0,0.15,-0.3,-0.65
    0.12,0.15,-0.3,-0.65
    0.35,-1.5,-1.7,-2
    0.45,-1.5,-1.7,-2
    1,-7.1,-7.3,-7.6
expect: {min_gap: 4.4, max_pedal_changes: 8, settles: {speed: 11, after: 51, tolerance: 1}}

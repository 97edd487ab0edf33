# A drive-by-wire car: a radar's tracks in, and pedal positions out.
# The maps are made up for the simulated car. docs/examples.md says how to get your own.
/**:
  ros__parameters:
    set_speed: 25.0
    vehicle:
      interface: pedals
      accel_map: example_accel_map.csv
      brake_map: example_brake_map.csv
    inputs:
      speed:
        topic: /vehicle/twist
        type: geometry_msgs/msg/TwistStamped
      objects:
        topic: /radar/tracks
        type: radar_msgs/msg/RadarTracks
        # Drivers differ in this: a parked car that we approach has a negative velocity if it is relative.
        velocity: relative
      sensor:
        frame: radar
        x: 3.6
      bumper: 3.8
    outputs:
      rate: 50.0
      accelerator:
        topic: /vehicle/accelerator_cmd
      brake:
        topic: /vehicle/brake_cmd

# A 4 kg robot that keeps clear of what its lidar sees ahead, under Nav2 or whatever else drives it.
# docs/examples.md says how to connect it.
/**:
  ros__parameters:
    set_speed: 1.0
    time_gap: 1.0
    vehicle: {mass: 4.0, length: 0.45, power: 30.0, max_deceleration: 5.0, max_speed: 2.0,
              interface: speed, speed_lag: 0.3, actuator_delay: 0.05, actuator_lag: 0.05}
    # Keep up with the speed that is asked for.
    road:
      cruise_weight: 2.0
    inputs:
      speed:
        topic: /odom
        type: nav_msgs/msg/Odometry
      objects:
        topic: /scan
        type: sensor_msgs/msg/LaserScan
      # This stands only where /tf_static does not place the scan's frame.
      sensor:
        frame: laser
        x: 0.1
      bumper: 0.2
      scan_width: 0.4
    outputs:
      rate: 20.0
      when_disengaged: stop
      command:
        topic: /cmd_vel
        type: geometry_msgs/msg/Twist
        steering_topic: /cmd_vel_steering

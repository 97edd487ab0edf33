# A 4 kg robot that keeps clear of what its lidar sees ahead, under Nav2 or whatever else drives it.
# docs/examples.md says how to connect it.
/**:
  ros__parameters:
    set_speed: 1.0
    time_gap: 1.0
    vehicle:
      interface: speed
      speed_lag: 0.3
      actuator_delay: 0.05
      actuator_lag: 0.05
      mass: 4.0
      equivalent_mass: 4.2
      drag: 0.02
      max_traction: 16.0
      max_brake: 24.0
      max_speed: 2.0
    # Keep up with the speed that is asked for.
    road:
      cruise_weight: 2.0
    # A car's distances and speeds, at a tenth of the size.
    gap:
      standstill: 0.6
      safe: 0.45
      safe_time: 0.5
      margin: 0.08
    hold:
      speed: 0.05
      resume_gap: 0.3
    estimator:
      target_jump: 0.4
    measures:
      safe_gap: 0.45
      safe_time_gap: 0.4
      contact_gap: 0.15
      keep_up_gap: 0.9
    node:
      car_length: 0.4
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

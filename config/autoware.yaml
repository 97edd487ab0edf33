# Longitudinal control within an Autoware stack: its objects, trajectory and mode in, and its control message out.
# docs/examples.md says how to connect it, and what to change for your car.
/**:
  ros__parameters:
    set_speed: 13.9
    vehicle:
      interface: acceleration
      # The gate gives 5 m/s² at most, air drag included, and takes 1.4 s to get there from full traction.
      max_traction: 3300.0
      max_brake: 7800.0
      extra_brake_lag: 0.7
    # Autoware counts a goal or a stop line as reached within a metre.
    route:
      stop_margin: 0.4
    inputs:
      speed:
        topic: /vehicle/status/velocity_status
        type: autoware_vehicle_msgs/msg/VelocityReport
      objects:
        topic: /perception/object_recognition/objects
        type: autoware_perception_msgs/msg/PredictedObjects
      # The objects are in `map`, and our pose places them.
      pose:
        topic: /localization/kinematic_state
      route:
        topic: /planning/trajectory
        type: autoware_planning_msgs/msg/Trajectory
      engage:
        topic: /system/operation_mode/state
        type: autoware_adapi_v1_msgs/msg/OperationModeState
      # base_link is at the rear axle: this is the wheelbase plus the front overhang.
      bumper: 3.8
    outputs:
      rate: 30.0
      when_disengaged: pass
      # The follower's speed is the trajectory's, which we read for ourselves, and further ahead.
      heed_speed: false
      command:
        topic: /control/trajectory_follower/control_cmd
        type: autoware_control_msgs/msg/Control
        steering_topic: /control/trajectory_follower/steering_cmd

# Longitudinal control within an Autoware stack: its objects in, and its control message out.
# docs/examples.md says how to connect it, and what to change for your car.
/**:
  ros__parameters:
    set_speed: 13.9
    vehicle:
      interface: acceleration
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
      # base_link is at the rear axle: this is the wheelbase plus the front overhang.
      bumper: 3.8
    outputs:
      rate: 30.0
      command:
        topic: /control/trajectory_follower/control_cmd
        type: autoware_control_msgs/msg/Control
        steering_topic: /control/trajectory_follower/steering_cmd

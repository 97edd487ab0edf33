"""Other stacks' messages to our signals and back, without ROS. The node and replay both stand on this."""

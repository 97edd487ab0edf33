"""Other stacks' messages as the controller's inputs, without ROS. The node and replay both use these."""

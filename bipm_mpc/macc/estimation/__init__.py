"""What the controller believes: its own motion, the unknown force, and the traffic."""

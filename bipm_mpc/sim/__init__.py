"""The simulated car and traffic, and the closed loop."""

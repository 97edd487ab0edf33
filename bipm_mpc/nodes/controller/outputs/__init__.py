"""Commands in the messages that a vehicle takes, at a rate of their own."""

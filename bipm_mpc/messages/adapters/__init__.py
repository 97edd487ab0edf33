"""For each kind of message, the function that reads it as an input of the controller."""

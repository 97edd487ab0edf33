"""The controller node: its inputs, the driver's controls, and what it says of itself."""

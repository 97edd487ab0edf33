"""Fits a vehicle's mass, resistance and actuator timing to a recording."""

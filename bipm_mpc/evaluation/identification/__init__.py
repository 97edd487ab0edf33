"""Fits a vehicle's mass, resistance, timing and pedal maps to a recording."""

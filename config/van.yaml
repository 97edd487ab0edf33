# A laden 3.5 t electric van: over twice the default car's mass, more drag, less power for its weight,
# weaker brakes and slower actuators. The figures are typical of the class, not of one model.
# docs/tuning.md explains each.
/**:
  ros__parameters:
    vehicle:
      mass: 3500.0
      equivalent_mass: 3680.0
      rolling_resistance: 0.009
      drag: 1.1
      max_traction: 11000.0
      traction_line_offset: 13000.0
      traction_line_slope: 260.0
      max_brake: 27000.0
      max_speed: 38.0
      actuator_delay: 0.15
      actuator_lag: 0.3
    # Only the simulation reads this.
    plant:
      start_brake: 7000.0

# Softest ride: changes its acceleration slowly, within tighter limits. See docs/tuning.md.
/**:
  ros__parameters:
    comfort:
      acceleration: 1.4
      deceleration: 2.5
      jerk: 1.5
    road:
      jerk_weight: 1.0
      energy_weight: 0.8

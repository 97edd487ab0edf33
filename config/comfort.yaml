# Softest ride: changes its acceleration slowly, within tighter limits, and heeds sensor noise less.
# See docs/tuning.md.
/**:
  ros__parameters:
    comfort:
      acceleration: 1.5
      deceleration: 2.5
      jerk: 1.5
    road:
      jerk_weight: 0.7
      energy_weight: 2.2
      safety_weight: 100.0
    gap:
      spare_time: 0.07
    estimator:
      lead_jerk: 2.0

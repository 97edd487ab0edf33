# Least energy: brakes reluctantly, and gathers speed gently on a clear road. See docs/tuning.md.
/**:
  ros__parameters:
    road:
      energy_weight: 4.0
      gentle_acceleration: 0.8

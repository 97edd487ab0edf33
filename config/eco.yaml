# Least energy: brakes reluctantly, leaves more room to coast in, and gathers speed gently.
# See docs/tuning.md.
/**:
  ros__parameters:
    gap:
      spare_time: 0.08
    road:
      energy_weight: 7.0
      gentle_acceleration: 0.8

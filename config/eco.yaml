# Thrifty: brakes reluctantly, leaves more room to coast in, and gathers speed gently.
# See docs/tuning.md.
/**:
  ros__parameters:
    gap:
      spare_time: 0.07
    road:
      energy_weight: 4.5
      gentle_acceleration: 0.8
    prediction:
      cautious_time: 1.5

# Thrifty: brakes reluctantly, leaves more room to coast in, and gathers speed gently.
# On a route it coasts sooner, and drives a motorway a little under its limit.
# See docs/tuning.md.
/**:
  ros__parameters:
    gap:
      spare_time: 0.07
    road:
      energy_weight: 4.5
      gentle_acceleration: 0.8
    route:
      time_price: 0.85
    prediction:
      cautious_time: 1.5

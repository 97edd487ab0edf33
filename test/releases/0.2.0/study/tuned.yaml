# Written by bipm-mpc tune.
# Pass: No trial beat the start.
/**:
  ros__parameters:
    road:
      jerk_weight: 0.23

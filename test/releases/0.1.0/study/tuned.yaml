# Written by bipm-mpc tune.
# Pass: On the leads tuned on, energy is 0.993 and roughness 0.995 of the start's.
# On the held-out leads they are 1.000 and 1.000.
/**:
  ros__parameters:
    horizon: 13
    road:
      jerk_weight: 0.26478574796101134

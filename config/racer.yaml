# A racing car at a tenth of the size. The figures are typical of the class, not of one model.
/**:
  ros__parameters:
    vehicle:
      mass: 3.5
      length: 0.55
      power: 200.0
      max_deceleration: 5.0
      max_speed: 8.0
    # Nobody rides in it.
    comfort:
      jerk: 3.5

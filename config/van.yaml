# A laden 3.5 t electric van. The figures are typical of the class, not of one model.
/**:
  ros__parameters:
    vehicle:
      mass: 3500.0
      length: 6.0
      power: 150000.0
      max_deceleration: 7.0
      max_speed: 38.0

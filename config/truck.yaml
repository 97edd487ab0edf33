# A laden 40 t articulated lorry with air brakes. The figures are typical of the class, not of one model.
/**:
  ros__parameters:
    vehicle:
      mass: 40000.0
      length: 16.5
      power: 370000.0
      max_deceleration: 5.0
      max_speed: 25.0

# A full 12 m city bus, braking no harder than its passengers can bear. The figures are typical of the class.
/**:
  ros__parameters:
    vehicle:
      mass: 18000.0
      length: 12.0
      power: 250000.0
      max_deceleration: 4.5
      max_speed: 25.0

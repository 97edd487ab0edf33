format: 1
description: The same lorry, with 12 t that it does not know of, on a descent.
duration: 50
speed: 14
set_speed: 14
grade: -0.03
route: {length: 800, speed_limit: 14, lights: [{distance: 230, red: 500}]}
params:
  vehicle: {interface: force, mass: 25000, equivalent_mass: 26200, drag: 3.8, max_brake: 125000}
  vehicle.max_traction: 52000
  vehicle.traction_line_offset: 52000
  vehicle.traction_line_slope: 1550
  vehicle.actuator_delay: 0.4
  vehicle.actuator_lag: 0.6
  plant.payload: 12000
expect: {ends_at_line: 2.5, max_braking: 3, no_speeding: false}

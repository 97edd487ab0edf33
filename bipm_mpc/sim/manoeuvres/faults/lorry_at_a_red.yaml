format: 1
description: A lorry with slow brakes stops at a red light.
duration: 50
speed: 14
set_speed: 14
route: {length: 800, speed_limit: 14, lights: [{distance: 230, red: 500}]}
params:
  vehicle: {interface: force, mass: 25000, equivalent_mass: 26200, drag: 3.8, max_brake: 125000}
  vehicle.max_traction: 52000
  vehicle.traction_line_offset: 52000
  vehicle.traction_line_slope: 1550
  vehicle.actuator_delay: 0.4
  vehicle.actuator_lag: 0.6
expect: {ends_at_line: 2.5, max_braking: 3}

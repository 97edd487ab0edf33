format: 1
description: A small robot nears a wall, and its range, which comes without a speed, freezes.
duration: 24
speed: 1
set_speed: 1
leads:
  - {gap: 11, speed: 0}
sensing:
  gap_noise: 0.01
  lead_faults:
    - {start: 7.5, frozen: true}
params:
  time_gap: 1
  vehicle: {interface: force, mass: 5, equivalent_mass: 5.3, length: 0.4, drag: 0.02, max_traction: 18, max_brake: 28}
  vehicle.max_speed: 2
  vehicle.actuator_delay: 0.05
  vehicle.actuator_lag: 0.05
  gap: {standstill: 0.6, safe: 0.45, safe_time: 0.5, margin: 0.08}
  hold: {speed: 0.05, resume_gap: 0.3}
  estimator.target_jump: 0.4
  measures.contact_gap: 0.2
  plant.reports_speeds: false
expect: {drives_up: {gap: 3.6}}

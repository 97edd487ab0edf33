# The problem, algorithm and plant of Abdelkarim, Voos and Görges, "Barrier Method for Inequality
# Constrained Factor Graph Optimization with Application to Model Predictive Control".
# For reproducing the paper only: this controller cuts into its own safety gap. See docs/formulation.md.
/**:
  ros__parameters:
    formulation: paper
    tick: 0.1
    horizon: 6
    min_speed: -1.0
    vehicle:
      max_brake: 7000.0
      max_speed: 35.0
      actuator_delay: 0.0
      actuator_lag: 0.0
    plant:
      rolls_back: false
      reports_grade: true
      start_gap: 5.5
      start_brake: 0.0
    solver:
      backend: bipm
      max_iterations: 300
      schedule: paper
      kappa_initial: 0.5
      kappa_growth: 8.0
      kappa_final: 1500.0
      inner_iterations: 10
      rho_initial: 0.5
      rho_growth: 20.0
      rho_max: 500000.0
      keep_multipliers: false

/**:
  ros__parameters:
    formulation: "road"
    tick: 0.1
    horizon: 12
    set_speed: 40.0
    speed_limit: 100.0
    time_gap: 1.7
    min_speed: 0.0
    vehicle:
      mass: 1537.0
      equivalent_mass: 1639.04
      rolling_resistance: 0.0070857
      drag: 0.842044
      max_traction: 6903.0
      traction_line_offset: 9669.0
      traction_line_slope: 206.466
      max_brake: 13000.0
      max_speed: 45.0
      actuator_delay: 0.1
      actuator_lag: 0.2
      extra_brake_lag: 0.0
      interface: "force"
      speed_lag: 0.5
      accel_map: "default,0.0,15.0,30.0\n0.0,0.2,-0.4,-0.8\n0.4,1.8,1.1,0.3\n1.0,3.6,2.9,1.6\n"
      brake_map: "default,0.0,15.0,30.0\n0.0,0.2,-0.4,-0.8\n1.0,-7.0,-7.6,-8.0\n"
    paper:
      step: 1.0
      min_gap: 4.5
      safety_headway: 0.75
      tracking_headway: 1.25
      linear_drag: 20.0
      power_weight: 0.01
      brake_weight: 0.08
      far_weight: 1000.0
      traction_change_weight: 0.01
      brake_change_weight: 0.1
      power_map: [-1521.26, -8.98443, 61.2892, 0.826522, 0.102705]
    gap:
      standstill: 5.6
      safe: 4.5
      safe_time: 0.75
      margin: 0.65
      spare_time: 0.055
    comfort:
      acceleration: 1.7
      deceleration: 3.0
      jerk: 2.0
      lateral_acceleration: 2.0
      low_speed_factor: 1.35
    road:
      first_step: 0.2
      lookahead: 15.0
      gentle_acceleration: 1.0
      closing_deceleration: 0.5
      jerk_weight: 0.23
      energy_weight: 3.0
      gap_weight: 0.0005
      far_weight: 0.28
      safety_weight: 200.0
      cruise_weight: 0.2
    route:
      time_price: 1.15
      stop_margin: 1.0
    prediction:
      speed_up_time: 3.2
      slow_down_time: 20.0
      cautious_time: 2.0
      memory: 20.0
      return_time: 14.0
      regained_share: 0.42
      second_car_weight: 1.0
      told_weight: 1.0
      hard_braking: 6.0
    estimator:
      force_time: 1.0
      force_limit: 2.0
      signed_speed: false
      lead_jerk: 2.4
      target_jump: 2.5
      coast_time: 1.5
    objects:
      own_width: 1.8
      default_width: 1.8
      margin: 0.25
      car_length: 4.5
    hold:
      speed: 0.25
      brake: 1.8
      resume_gap: 2.5
    fallback:
      timeout: 0.45
      deceleration: 1.5
    plant:
      payload: 0.0
      mass_factor: 1.0
      rolling_factor: 1.1
      drag_factor: 1.0
      traction_gain: 1.0
      brake_gain: 1.0
      friction: 0.0
      dead_band: 0.0
      creep: 0.0
      engine_braking: 0.0
      shift_every: 0.0
      own_hold: 0.0
      extra_delay: 0.0
      extra_lag: 0.0
      extra_brake_lag: 0.0
      obeys: "interface"
      own_loop: true
      rolls_back: true
      reports_grade: false
      reports_forces: false
      ego_rate: 0.0
      lead_rate: 0.0
      ego_latency: 0.0
      lead_latency: 0.0
      stamps_on_arrival: false
      wheel_step: 0.0
      wheel_floor: 0.0
      wheel_unsigned: false
      lead_speed_from_wheels: false
      blind_range: 0.0
      reports_too_near: false
      sensor: "lead"
      missed_share: 0.0
      reports_speeds: true
      reports_lateral_speeds: true
      reports_widths: true
      reports_ids: true
      reports_route: false
      reports_yaw_rate: true
      link: false
      link_loss: 0.0
      link_outage: 0.0
      start_gap: 6.0
      start_time_gap: 1.25
      start_brake: 3000.0
    solver:
      backend: "bipm"
      max_iterations: 300
      tolerance: 1.0e-08
      active_set_steps: 8
      schedule: "adaptive"
      kappa_initial: 0.5
      kappa_growth: 8.0
      kappa_final: 1500.0
      backtrack: 0.9
      stop_test: "decrement"
      stage_tolerance: 0.1
      final_tolerance: 0.01
      start_margin: 0.01
      inner_iterations: 10
      constraint_tolerance: 0.01
      rho_initial: 10.0
      rho_growth: 20.0
      rho_max: 1000000000.0
      keep_multipliers: true
    node:
      start_engaged: false
      lockstep: false
      deadline_fraction: 0.5
      frame_id: "base_link"
      lead_offset: 0.0
      clear_road_after: 0.0
      speed_step: 1.0
      time_gaps: [1.0, 1.3, 1.58, 2.0, 2.5]
      override_timeout: 0.0
      accelerator_timeout: 0.5
      leaves_stop_lines: false
      car_length: 4.5
      command_timeout: 0.3
      timeout_deceleration: 3.0
    outputs:
      rate: 0.0
      missed_ticks: 2
      stop_deceleration: 1.5
      when_disengaged: "silent"
      steering_timeout: 0.5
      keep_curvature: false
      command:
        topic: ""
        type: ""
        steering_topic: ""
      accelerator:
        topic: ""
        type: ""
        steering_topic: ""
      brake:
        topic: ""
        type: ""
        steering_topic: ""
    inputs:
      speed:
        topic: ""
        type: ""
        field: ""
        unit: ""
      yaw_rate:
        topic: ""
        type: ""
        field: ""
        unit: ""
      grade:
        topic: ""
        type: ""
        field: ""
        unit: ""
      gap:
        topic: ""
        type: ""
        field: ""
        unit: ""
      lead_speed:
        topic: ""
        type: ""
        field: ""
        unit: ""
      relative_speed:
        topic: ""
        type: ""
        field: ""
        unit: ""
      pose:
        topic: ""
        type: "nav_msgs/msg/Odometry"
      objects:
        topic: ""
        type: ""
        velocity: "auto"
        point: "centre"
        field: ""
        x: ""
        y: ""
        speed: ""
        lateral_speed: ""
        length: ""
        width: ""
        track_id: ""
        unit: ""
        speed_unit: ""
      route:
        topic: ""
        type: "nav_msgs/msg/Path"
      sensor:
        frame: ""
        x: 0.0
        y: 0.0
        yaw: 0.0
      bumper: 0.0
      scan_width: 1.8
    measures:
      safe_gap: 4.5
      safe_time_gap: 0.75
      safe_gap_tolerance: 0.1
      contact_gap: 2.0
      keep_up_gap: 7.0
      keep_up_time_gap: 1.6
      drive_efficiency: 0.85
      regeneration: 0.6

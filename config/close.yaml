# A shorter gap. With less room in which to smooth the lead's driving, it answers changes sooner.
# See docs/tuning.md.
/**:
  ros__parameters:
    time_gap: 1.345
    road:
      jerk_weight: 0.1
      far_weight: 0.35
      lookahead: 14.5
    prediction:
      speed_up_time: 2.8
      cautious_time: 1.3
      regained_share: 0.3

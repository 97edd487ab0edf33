# A short gap, held more firmly. It has less room in which to smooth the lead's driving. See docs/tuning.md.
/**:
  ros__parameters:
    time_gap: 1.15
    road:
      gap_weight: 0.005
      energy_weight: 0.8
    prediction:
      return_time: 60.0

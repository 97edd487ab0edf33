# A short gap, held more firmly. It has less room in which to smooth the lead's driving.
# See docs/tuning.md.
/**:
  ros__parameters:
    time_gap: 1.15
    gap:
      spare_time: 0.2
    road:
      gap_weight: 0.002
      far_weight: 0.05
      energy_weight: 1.5

format: 1
description: Wait behind a standing car that the sensor sees badly.
duration: 60
speed: 0
leads:
  - {gap: 6, speed: 0}
sensing: {gap_noise: 0.2, lead_speed_noise: 0.2}
expect: {max_travel: 0.05}

format: 1
description: A car squeezes in, and then is too near for the radar.
duration: 14
speed: 0
leads:
  - {gap: 6.2, speed: 0}
  - {appears: 2, gap: 3.1, speed: 0}
  - {appears: 4, gap: 2.8, speed: 0}
params:
  plant.blind_range: 3
expect: {max_travel: 0.05, reason: lead}

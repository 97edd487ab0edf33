format: 1
description: The lead's speed swings every 30 s; ours must swing no more.
duration: 150
speed: 20
leads:
  - {speed: 20, swing: {amplitude: 1, period: 30}}
expect:
  damps: {after: 90, ratio: 1.01}

format: 1
description: The lead's speed swings every 15 s; ours must swing no more.
duration: 105
speed: 20
leads:
  - {speed: 20, swing: {amplitude: 1, period: 15}}
expect:
  damps: {after: 60, ratio: 1.01}

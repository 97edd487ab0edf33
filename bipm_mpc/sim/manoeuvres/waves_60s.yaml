format: 1
description: The lead's speed swings every 60 s; ours must swing no more.
duration: 210
speed: 20
leads:
  - {speed: 20, swing: {amplitude: 1, period: 60}}
expect:
  damps: {after: 90, ratio: 1.01}

format: 1
description: The lead's speed swings every 8 s; ours must swing no more.
duration: 88
speed: 20
leads:
  - {speed: 20, swing: {amplitude: 1, period: 8}}
expect:
  damps: {after: 56, ratio: 1.01}

format: 1
description: On a tight bend the lead stops at 4 m/s², beside a standing queue.
duration: 22
speed: 15
set_speed: 15
road: {curvature: 0.006667}
objects:
  - {distance: 30, speed: [[6, 15], [9.75, 0]]}
  - {distance: 50, lane: -1, row: {count: 12, spacing: 15}}
sensing: {preset: tracker}
expect: {min_gap: 4.4, drives_up: {gap: 15}}

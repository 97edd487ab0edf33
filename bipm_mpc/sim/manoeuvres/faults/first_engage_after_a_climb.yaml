format: 1
description: The driver starts on a climb, and first engages at speed.
duration: 26
speed: 0
set_speed: 14
grade: 0.04
events:
  - {end: 1, drives: 0}
  - {start: 1, end: 15.3, drives: 1}
  - {start: 15.3, end: 20, drives: 0}
expect: {settles: {speed: 14, after: 20, tolerance: 1}}
params: {plant.reports_grade: true}

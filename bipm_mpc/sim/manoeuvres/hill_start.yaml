format: 1
description: Stop behind a car on a 10 % climb, wait, and follow it off.
duration: 60
speed: 8
set_speed: 10
grade: 0.1
leads:
  - {gap: 60, speed: [[35, 0], [43, 8]]}
expect:
  max_rollback: 0.1
  sets_off: {after: 35, within: 2}
  safe_gap: true

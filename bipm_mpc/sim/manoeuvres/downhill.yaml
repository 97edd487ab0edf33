format: 1
description: Hold the set speed down a slope that the controller is not told of.
duration: 45
speed: 10
set_speed: 10
grade: -0.06
expect:
  settles: {speed: 10, after: 30}
  max_speed: 11

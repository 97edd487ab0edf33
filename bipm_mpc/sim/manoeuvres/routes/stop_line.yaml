description: A stop line on a climb of 4 %.
duration: 70
speed: 14
route:
  length: 280
  speed_limit: 14
  grade: [[100, 0.04]]
  stops: [{distance: 220}]
expect: {comfort: true, arrives: true}

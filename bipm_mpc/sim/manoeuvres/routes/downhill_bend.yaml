description: A bend of 60 m radius, on a descent of 6 %.
duration: 70
speed: 20
route:
  length: 600
  speed_limit: 20
  grade: [[150, -0.06], [520, 0]]
  curvature: [[400, 0.0167], [480, 0]]
expect: {comfort: true, arrives: true}

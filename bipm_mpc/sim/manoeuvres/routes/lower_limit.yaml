description: The limit drops from 90 to 50 km/h, and rises again.
duration: 80
speed: 25
route:
  length: 900
  speed_limit: [[0, 25], [500, 13.9], [700, 25]]
expect: {comfort: true, arrives: true}

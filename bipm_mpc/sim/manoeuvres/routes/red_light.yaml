description: One light is red until 25 s, and the next turns red just as we would reach it.
duration: 90
speed: 14
route:
  length: 450
  speed_limit: 14
  lights: [{distance: 200, red: 25}, {distance: 380, start: 37, red: 15}]
expect: {comfort: true, arrives: true}

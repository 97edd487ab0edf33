description: The lead gets through just before red, and we must not follow it.
duration: 70
speed: 12
leads: [{speed: 12, gap: 24}]
route:
  length: 260
  speed_limit: 14
  lights: [{distance: 200, start: 15.5, red: 20}]
expect: {safe_gap: true, comfort: true, arrives: true}

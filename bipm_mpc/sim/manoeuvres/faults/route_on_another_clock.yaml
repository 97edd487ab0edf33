format: 1
description: Every route is stamped 40 s before our clock. To stop early is right too.
duration: 70
speed: 14
set_speed: 19
route: {length: 2000, speed_limit: 19, lights: [{distance: 800, red: 500}]}
sensing:
  route_faults:
    - {stamp_offset: -40}
expect: {no_red_light: true}

format: 1
description: The line that we wait at is missing for 2 s. We may start, but must stop again.
duration: 22
speed: 0
set_speed: 14
route: {length: 600, speed_limit: 14, stops: [{distance: 1, wait: 500}]}
sensing:
  route_faults:
    - {start: 4, end: 6, missed: true}
params: {vehicle.mass: 1537}  # A small vehicle would be past the line by then.
expect: {max_travel: 6, stops_at_lines: false}

# All that a sensor sees, in place of a LeadState. An empty list is a clear road; silence is a sensor fault.

std_msgs/Header header    # when the objects were measured; a zero stamp means on arrival

TrackedObject[] objects

bool has_yaw_rate         # EgoState has no yaw rate, so ours may come with the objects
float64 yaw_rate          # rad/s, positive to the left

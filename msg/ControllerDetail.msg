# The companion of ControllerStatus: the rest of the same tick. The two together hold every input,
# and so are enough to compute the commands again exactly. It is published just before its status.
# Later releases may add fields. Bags hold the definition, and replay reads those of any release.

std_msgs/Header header      # the time of the tick
uint64 tick                 # that of the status

# What went in.
bool resume                 # the driver said to go on: `engage` was called while engaged

# What came out.
float64 speed               # m/s, as on command/speed
string limiting_term        # the term of the plan that held the car back; empty if none did

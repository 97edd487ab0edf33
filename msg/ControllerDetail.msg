# The companion of ControllerStatus: the rest of the same tick. The two together hold every input,
# and so are enough to compute the commands again exactly. It is published just before its status.
# Later releases may add fields. Bags hold the definition, and replay reads those of any release.

std_msgs/Header header      # the time of the tick
uint64 tick                 # that of the status

# What went in: the driver.
bool resume                 # the driver said to go on
bool accelerator            # the accelerator is pressed
bool has_set_speed          # a set speed was given on this tick
float64 set_speed           # m/s

# What the status's ego and lead have no field for.
bool has_yaw_rate
float64 yaw_rate            # rad/s, positive to the left
bool lead_is_range_only     # the sensor measured no speed
bool has_lead_acceleration
float64 lead_acceleration   # m/s^2
bool has_objects            # these went in, and the status's lead is then the one that we follow
ObjectList objects
bool has_route              # only on the tick when it is new
Route route                 # on every tenth tick without a new one: what lies ahead of the one in force

# Faults that the node found; empty if none.
string ego_fault            # why the message with the stamp of the status's ego could not be used
string lead_fault           # the same for the lead or the objects
string fault                # any other

# What came out.
float64 speed               # m/s, as on command/speed
float64 active_set_speed    # m/s, the set speed in force
string limiting_term        # the term of the plan that held the car back; empty if none did
bool has_lead_id            # false on a clear road
int64 lead_id               # what we follow
ChosenObject[] chosen       # all that constrain the plan
float32[] path              # m to the left: our predicted path at 0, 15, 30 ... m ahead; empty without objects
string warning              # input that we drive on in spite of; empty if none

# One tick of the controller: what went in, what came out, and why.
# A run's statuses and their ControllerDetails, from tick 0 on, are enough to compute its commands again.

std_msgs/Header header      # the time of the tick
uint64 tick                 # counts from 0 at the start of the node

# What went in. Each input carries its own stamp, and is converted from whichever topic it came on.
bool engaged
bool has_ego                # false until the first message arrives
EgoState ego
bool has_lead
LeadState lead
string parameters           # all of them as a JSON object: on tick 0, on a change and every 100 ticks
bool parameters_changed     # a live change took effect just before this tick

# What came out.
ForceCommand command
string reason               # why a fallback is in force, or why a hold waits for the driver; else empty

# The solve.
string solver_status        # solved, infeasible, deadline and so on; empty if there was no solve
bool deadline_missed
uint32 iterations
float64 solve_time          # s

# The plan: speeds and gaps at plan_times, and the forces that lead to them.
float64[] plan_times        # s from the plan's start: this tick, plus vehicle.actuator_delay and
                            # vehicle.actuator_lag (with the paper's formulation, this tick itself)
float64[] plan_speeds       # m/s
float64[] plan_gaps         # m
float64[] plan_traction     # N
float64[] plan_brake        # N

# Timing.
float64 timer_delay         # s from when the tick was due to when it began; 0 in lockstep
float64 compute_time        # s from the beginning of the tick to the published command
uint64 missed_ticks         # since the start of the node

# Whether the vehicle can still stop, on one tick of the controller. See docs/safety.md.

std_msgs/Header header      # the time of the tick
uint64 tick                 # as in ControllerStatus

float64 stopping_margin     # m left if we brake fully from the next tick and all ahead does its worst
float64 stop_limit          # m from our front bumper to the nearest place that we must be able to stop before
float64 speed               # m/s: ours, as last measured; NaN if there is no such message
string[] faults             # the names of the active faults, such as traffic_input
bool take_over              # the driver should: the guarantee is lost and not being won back, or a fault waits
string held_back            # why we drive further back or slower than set; else empty
bool guarded                # the guard has changed this command

# What the watchdog needs besides, to stop the vehicle if this is the last message.
ForceCommand command
float64 brake_gain          # the share of a commanded brake force that the vehicle has been found to give
float64 slope_load          # N that the slope has been found to take; negative on a descent

# An input that the status and the detail have no field for.
bool has_sight              # the sensor told how far it reaches
float64 sight               # m from our front bumper

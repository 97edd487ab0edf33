# What further terms were given, and what they planned, on one tick. Only a controller with such terms sends it.

std_msgs/Header header      # the time of the tick
uint64 tick                 # as in ControllerStatus

string[] input_names        # the named inputs that came from topics
float64[] inputs
string[] variable_names     # the terms' own variables
float64[] variables         # the first entry of each, in this tick's plan

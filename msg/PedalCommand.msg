# One tick's command for a car that takes pedal positions. Published if vehicle.interface is pedals.

std_msgs/Header header   # the time of the tick

float64 accelerator      # in the unit of the first column of vehicle.accel_map; 0 is released
float64 brake            # the same, for vehicle.brake_map
string mode              # as in ForceCommand

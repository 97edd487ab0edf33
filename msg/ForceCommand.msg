# What the controller asks of the car for one tick.

string MODE_CRUISE=cruise
string MODE_FOLLOW=follow
string MODE_HOLD=hold
string MODE_EMERGENCY=emergency
string MODE_FALLBACK=fallback
string MODE_DISENGAGED=disengaged

std_msgs/Header header      # the time of the tick

float64 traction            # N at the wheels, not negative
float64 brake               # N at the wheels, not negative
geometry_msgs/Accel accel   # linear.x is the acceleration that these forces should give, m/s^2
string mode                 # one of the constants above

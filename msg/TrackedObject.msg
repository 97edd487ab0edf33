# One thing that a sensor sees. x is forward and y is left. Velocities are over the ground, along our axes.

float64 x                 # m from our front bumper to its nearest face
float64 y                 # m from our centre line to its centre

bool has_speed            # false from a sensor that measures position alone
float64 speed             # m/s
bool has_lateral_speed
float64 lateral_speed     # m/s
bool has_width
float64 width             # m
bool has_track_id
int64 track_id            # the same for as long as the sensor follows this object
bool has_acceleration
float64 acceleration      # m/s^2 along x
float64[] planned_speeds   # m/s, a second apart from the stamp on, if it sends its plan; else empty

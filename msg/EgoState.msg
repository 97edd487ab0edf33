# The state of our own car.

std_msgs/Header header    # when the speed was measured; a zero stamp means on arrival

float64 speed             # m/s, positive forward
float64 grade             # rise over run, positive uphill; 0 if unknown

bool has_applied_forces   # whether the car reports the two forces below
float64 traction          # N at the wheels, not negative
float64 brake             # N at the wheels, not negative

# The car ahead. Keep publishing when the road is clear: silence means a sensor fault.

std_msgs/Header header    # when the gap was measured; a zero stamp means on arrival

float64 gap               # m, bumper to bumper; +inf when the road is clear, -inf when too near to measure
float64 speed             # m/s over the ground, not relative to us

bool has_track_id         # whether the sensor tells one target from another
int64 track_id            # changes when another car becomes the lead

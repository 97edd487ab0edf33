# The road ahead. It stays valid as we drive along it, so it may come seldom, or once.
# Each value holds until the next distance. An array is as long as `distance`, or empty if it is unknown.

std_msgs/Header header    # when we were at distance 0; a zero stamp means on arrival

float64[] distance        # m, rising
float64[] speed_limit     # m/s
float64[] grade           # rise over run, positive uphill
float64[] curvature       # 1/m, positive to the left

StopLine[] stops

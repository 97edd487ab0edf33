# A line not to cross, such as a stop sign or a red light.

float64 distance          # m ahead of where our front bumper was at the route's stamp

bool has_start            # false: it is in force already
float64 start             # s after the route's stamp
bool has_end              # false: it stays in force until a later route withdraws it
float64 end               # s after the route's stamp

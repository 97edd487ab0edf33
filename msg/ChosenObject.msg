# An object that constrains the plan, as the controller's tracker has it.

int64 track_id
float64 x                 # m from our front bumper to its nearest face
float64 y                 # m from our centre line to its centre, to the left
float64 speed             # m/s over the ground
float64 start             # s ahead: it is in our way from then
float64 end               # s ahead: and until then

"""Times the back ends beside other solvers, on the same ticks of the paper's problem."""

BACKENDS = ("bipm", "al", "pd")
PEERS = ("piqp", "daqp", "osqp", "clarabel", "ipopt")

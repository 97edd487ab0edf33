"""Times the back ends beside other solvers, on the same ticks of the paper's or the road problem."""

BACKENDS = ("bipm", "al", "pd")
PEERS = ("piqp", "daqp", "hpipm", "fatrop", "osqp", "clarabel", "ipopt")
IN_CASADI = ("hpipm", "fatrop", "ipopt")
FIXED_MATRICES_ONLY = ("osqp", "clarabel", "ipopt")  # as posed here, so they sit out the road problem

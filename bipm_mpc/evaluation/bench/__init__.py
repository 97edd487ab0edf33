"""Times the back ends beside other solvers, on the same ticks of the paper's problem."""

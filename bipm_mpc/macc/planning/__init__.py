"""The optimisation of a tick: the road problem and the paper's."""

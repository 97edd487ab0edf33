"""Parameters that are limits, and so may be infinite.

Such a row is multiplied by a switch, which is a parameter too: its side's sign, or 0 while there is no limit.
So the matrices change only when a limit comes or goes.
"""

import math

from bipm_mpc.solvers.core.vectors import all_finite
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel


@kernel
def accept_parameters(w: Workspace) -> bool:
    """Set the switches. False if a parameter is not finite and has no right to be."""
    first_switch = w.parameters_end - w.limits.count
    for k in range(w.limits.count):
        w.x[first_switch + k] = w.limits.sign[k] if math.isfinite(w.x[w.limits.slot[k]]) else 0.0
    if all_finite(w.x, w.variables, first_switch):
        return True
    are_allowed = True
    for slot in range(w.variables, first_switch):
        are_allowed &= math.isfinite(w.x[slot]) or w.x[slot] == w.limits.allowed_infinity[slot]
    return are_allowed

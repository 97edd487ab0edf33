"""A variable's pivot should be positive and a row's negative.

One that is lost in rounding (a free gauge, a redundant equality) is replaced, which holds that direction
nearly still.
"""

from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import inlined_kernel

# As shares of the node's pivot scale.
LOST_PIVOT = 1e-14
NOISE_OF_VARIABLE = 1e-13
NOISE_OF_ROW = 1e-9
REPLACED_PIVOT = 1e-8


@inlined_kernel
def usable_pivot(w: Workspace, node: int, is_definite: bool) -> float:
    pivot, scale = w.ldl.factor[node], w.ldl.pivot_scale[node]
    sign = 1.0 if node < w.variables else -1.0
    if sign * pivot <= LOST_PIVOT * scale:
        noise = NOISE_OF_VARIABLE if node < w.variables else NOISE_OF_ROW
        if is_definite or abs(pivot) <= noise * scale:
            w.ldl.replaced += 1
            return sign * max(abs(pivot), REPLACED_PIVOT * scale)
    return pivot

"""Sparse LDLᵀ of the Newton system, in the fixed order that symbolic.py chose.

A variable's pivot should be positive and a row's negative. One that is lost in rounding (a free gauge,
a redundant equality) is replaced, which holds that direction nearly still.
"""

from bipm_mpc.solvers.jit import kernel
from bipm_mpc.solvers.workspace import Workspace

# As shares of the node's pivot scale.
LOST_PIVOT = 1e-14
NOISE_OF_VARIABLE = 1e-13
NOISE_OF_ROW = 1e-9
REPLACED_PIVOT = 1e-8


@kernel
def factorise(w: Workspace, is_definite: bool) -> bool:
    """Factorise `factor` in place. True if its inertia is that of a minimum, which `is_definite` forces."""
    negative = 0
    for position in range(w.nodes):
        node = w.pivot_order[position]
        if not w.has_schedule:
            _pull_updates(w, position)
        pivot = w.factor[node]
        sign = 1.0 if node < w.variables else -1.0
        if sign * pivot <= LOST_PIVOT * w.pivot_scale[node]:
            noise = NOISE_OF_VARIABLE if node < w.variables else NOISE_OF_ROW
            if is_definite or abs(pivot) <= noise * w.pivot_scale[node]:
                pivot = sign * max(abs(pivot), REPLACED_PIVOT * w.pivot_scale[node])
        negative += pivot < 0.0
        inverse = 1.0 / pivot
        w.inverse_pivot[node] = inverse
        for entry in range(w.column_start[position], w.column_start[position + 1]):
            w.lower[entry] = w.factor[entry] * inverse
        if w.has_schedule:
            for update in range(w.update_start[position], w.update_start[position + 1]):
                w.factor[w.update_target[update]] -= w.lower[w.update_left[update]] * w.factor[w.update_right[update]]
    return negative == w.nodes - w.variables


@kernel
def _pull_updates(w: Workspace, position: int) -> None:
    """Left-looking elimination, for systems whose flat schedule would not fit in the processor's cache.

    Here an update is a whole earlier column, from its entry `update_left` up to `update_right`.
    """
    for update in range(w.update_start[position], w.update_start[position + 1]):
        multiple = w.factor[w.update_left[update]]
        for entry in range(w.update_left[update], w.update_right[update]):
            w.dense_column[w.factor_row[entry]] += w.lower[entry] * multiple
    node = w.pivot_order[position]
    w.factor[node] -= w.dense_column[node]
    w.dense_column[node] = 0.0
    for entry in range(w.column_start[position], w.column_start[position + 1]):
        w.factor[entry] -= w.dense_column[w.factor_row[entry]]
        w.dense_column[w.factor_row[entry]] = 0.0


@kernel
def substitute(w: Workspace) -> None:
    """Turn the right-hand side in `step` into the solution."""
    step = w.step
    for entry in range(w.nodes, w.factor_size):
        step[w.factor_row[entry]] -= w.lower[entry] * step[w.factor_column[entry]]
    for node in range(w.nodes):
        step[node] *= w.inverse_pivot[node]
    for entry in range(w.factor_size - 1, w.nodes - 1, -1):
        step[w.factor_column[entry]] -= w.lower[entry] * step[w.factor_row[entry]]

"""Sparse LDLᵀ of the Newton system, in the fixed order that setup/symbolic.py chose.

A variable's pivot should be positive and a row's negative. One that is lost in rounding (a free gauge,
a redundant equality) is replaced, which holds that direction nearly still.
"""

# ruff: noqa: E701

from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel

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
        if not w.ldl.has_schedule:
            _look_left(w, position)
        node = w.ldl.pivot_order[position]
        pivot = _usable_pivot(w, node, is_definite)
        negative += pivot < 0.0
        inverse = w.ldl.inverse_pivot[node] = 1.0 / pivot
        first = w.ldl.column_start[position]
        length = w.ldl.column_start[position + 1] - first
        if w.ldl.has_schedule:
            _look_right(w, first, length, inverse, w.ldl.update_start[position])
        else:
            for entry in range(first, first + length):
                w.ldl.lower[entry] = w.ldl.factor[entry] * inverse
    return negative == w.nodes - w.variables


@inlined_kernel
def _usable_pivot(w: Workspace, node: int, is_definite: bool) -> float:
    pivot, scale = w.ldl.factor[node], w.ldl.pivot_scale[node]
    sign = 1.0 if node < w.variables else -1.0
    if sign * pivot <= LOST_PIVOT * scale:
        noise = NOISE_OF_VARIABLE if node < w.variables else NOISE_OF_ROW
        if is_definite or abs(pivot) <= noise * scale:
            return sign * max(abs(pivot), REPLACED_PIVOT * scale)
    return pivot


@inlined_kernel
def _look_right(w: Workspace, first: int, length: int, inverse: float, update: int) -> None:
    """Most columns are short, and run twice as fast with their loops unrolled."""
    # fmt: off
    if length == 1: _eliminate(w, first, 1, inverse, update)
    elif length == 2: _eliminate(w, first, 2, inverse, update)
    elif length == 3: _eliminate(w, first, 3, inverse, update)
    elif length == 4: _eliminate(w, first, 4, inverse, update)
    elif length == 5: _eliminate(w, first, 5, inverse, update)
    elif length == 6: _eliminate(w, first, 6, inverse, update)
    elif length == 7: _eliminate(w, first, 7, inverse, update)
    else: _eliminate(w, first, length, inverse, update)
    # fmt: on


@inlined_kernel
def _eliminate(w: Workspace, first: int, length: int, inverse: float, update: int) -> None:
    """Right-looking elimination of one column. The schedule says where each product belongs."""
    for a in range(length):
        multiple = w.ldl.lower[first + a] = w.ldl.factor[first + a] * inverse
        for b in range(a, length):
            w.ldl.factor[w.ldl.update_target[update]] -= multiple * w.ldl.factor[first + b]
            update += 1


@kernel
def _look_left(w: Workspace, position: int) -> None:
    """Left-looking elimination, for systems whose flat schedule would not fit in the processor's cache.

    Here an update is a whole earlier column, from its entry `update_from` up to `update_to`.
    """
    for update in range(w.ldl.update_start[position], w.ldl.update_start[position + 1]):
        multiple = w.ldl.factor[w.ldl.update_from[update]]
        for entry in range(w.ldl.update_from[update], w.ldl.update_to[update]):
            w.ldl.dense_column[w.ldl.row[entry]] += w.ldl.lower[entry] * multiple
    node = w.ldl.pivot_order[position]
    w.ldl.factor[node] -= w.ldl.dense_column[node]
    w.ldl.dense_column[node] = 0.0
    for entry in range(w.ldl.column_start[position], w.ldl.column_start[position + 1]):
        w.ldl.factor[entry] -= w.ldl.dense_column[w.ldl.row[entry]]
        w.ldl.dense_column[w.ldl.row[entry]] = 0.0


@kernel
def substitute(w: Workspace) -> None:
    """Turn the right-hand side in `step.x` into the solution."""
    step = w.step.x
    for entry in range(w.nodes, w.ldl.size):
        step[w.ldl.row[entry]] -= w.ldl.lower[entry] * step[w.ldl.column[entry]]
    for node in range(w.nodes):
        step[node] *= w.ldl.inverse_pivot[node]
    for entry in range(w.ldl.size - 1, w.nodes - 1, -1):
        step[w.ldl.column[entry]] -= w.ldl.lower[entry] * step[w.ldl.row[entry]]

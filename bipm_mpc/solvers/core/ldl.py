"""Sparse LDLᵀ of the Newton system, in the fixed order that setup/ chose."""

# ruff: noqa: E701

from bipm_mpc.solvers.core.pivots import usable_pivot
from bipm_mpc.solvers.core.supernodal import factorise_supernodes, substitute_by_columns
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel
from bipm_mpc.solvers.jit.lanes import registers
from bipm_mpc.solvers.jit.record import Reals


@kernel
def factorise(w: Workspace, is_definite: bool) -> bool:
    """Factorise `factor` in place. True if its inertia is that of a minimum, which `is_definite` forces."""
    w.ldl.replaced = 0
    negative = (
        _follow_schedule(w, is_definite) if w.ldl.has_schedule else factorise_supernodes(w, is_definite)
    )
    return negative == w.nodes - w.variables


@kernel
def _follow_schedule(w: Workspace, is_definite: bool) -> int:
    """Returns the number of negative pivots."""
    ldl, negative = w.ldl, 0
    for position in range(w.nodes):
        node, first = ldl.pivot_order[position], ldl.column_start[position]
        pivot = usable_pivot(w, node, is_definite)
        negative += pivot < 0.0
        inverse = ldl.inverse_pivot[node] = 1.0 / pivot
        _look_right(w, first, ldl.column_start[position + 1] - first, inverse, ldl.update_start[position])
    return negative


@inlined_kernel
def _look_right(w: Workspace, first: int, length: int, inverse: float, update: int) -> None:
    """Most columns are short, and run twice as fast with their loops unrolled."""
    # fmt: off
    if length == 1: _eliminate_short(w, first, 1, inverse, update)
    elif length == 2: _eliminate_short(w, first, 2, inverse, update)
    elif length == 3: _eliminate_short(w, first, 3, inverse, update)
    elif length == 4: _eliminate_short(w, first, 4, inverse, update)
    elif length == 5: _eliminate_short(w, first, 5, inverse, update)
    elif length == 6: _eliminate_short(w, first, 6, inverse, update)
    elif length == 7: _eliminate_short(w, first, 7, inverse, update)
    else: _eliminate(w, w.ldl.factor, first, first, length, inverse, update)
    # fmt: on


@inlined_kernel
def _eliminate_short(w: Workspace, first: int, length: int, inverse: float, update: int) -> None:
    column = registers()
    for a in range(length):
        column[a] = w.ldl.factor[first + a]
    _eliminate(w, column, 0, first, length, inverse, update)


@inlined_kernel
def _eliminate(
    w: Workspace, column: Reals, at: int, first: int, length: int, inverse: float, update: int
) -> None:
    """Right-looking elimination of one column. The schedule says where each product belongs."""
    for a in range(length):
        multiple = w.ldl.lower[first + a] = column[at + a] * inverse
        for b in range(a, length):
            w.ldl.factor[w.ldl.update_target[update]] -= multiple * column[at + b]
            update += 1


@kernel
def substitute(w: Workspace) -> None:
    """Turn the right-hand side in `step.x` into the solution."""
    solve_in_place(w, w.step.x)


@kernel
def solve_in_place(w: Workspace, vector: Reals) -> None:
    ldl = w.ldl
    if not ldl.has_schedule:
        substitute_by_columns(w, vector)
        return
    for entry in range(w.nodes, ldl.size):
        vector[ldl.row[entry]] -= ldl.lower[entry] * vector[ldl.column[entry]]
    for node in range(w.nodes):
        vector[node] *= ldl.inverse_pivot[node]
    for entry in range(ldl.size - 1, w.nodes - 1, -1):
        vector[ldl.column[entry]] -= ldl.lower[entry] * vector[ldl.row[entry]]

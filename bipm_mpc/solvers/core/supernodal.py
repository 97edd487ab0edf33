"""LDLᵀ for factors with long columns: left-looking, by supernodes.

A supernode is a run of columns that end in the same rows. Their updates to a later column are summed in one
dense loop and scattered once. Rows are therefore counted from a column's end.
"""

from bipm_mpc.solvers.core.pivots import usable_pivot
from bipm_mpc.solvers.core.vectors import gathered_dot
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel
from bipm_mpc.solvers.jit.record import Reals


@kernel
def factorise_supernodes(w: Workspace, is_definite: bool) -> int:
    """Returns the number of negative pivots."""
    ldl, supernodes, negative = w.ldl, w.supernodes, 0
    for supernode in range(supernodes.count):
        first, stop = supernodes.start[supernode], supernodes.start[supernode + 1]
        end = ldl.column_start[first + 1]
        for entry in range(ldl.column_start[first], end):
            supernodes.from_end[ldl.row[entry]] = end - entry
        supernodes.from_end[ldl.pivot_order[first]] = end - ldl.column_start[first] + 1
        for update in range(supernodes.update_start[supernode], supernodes.update_start[supernode + 1]):
            _apply_update(w, update, first)
        for position in range(first, stop):
            negative += _finish_column(w, first, position, is_definite) < 0.0
    return negative


@inlined_kernel
def _apply_update(w: Workspace, update: int, first: int) -> None:
    """From an earlier supernode's last `rows` rows, whose first `columns` are columns of this supernode."""
    ldl, supernodes = w.ldl, w.supernodes
    relative, product, factor = supernodes.relative, supernodes.product, ldl.factor
    source, rows = supernodes.source[update], supernodes.rows[update]
    start, stop = supernodes.start[source], supernodes.start[source + 1]
    top = ldl.column_start[stop] - rows
    for k in range(rows):
        relative[k] = supernodes.from_end[ldl.row[top + k]]
    last_row = first + supernodes.from_end[ldl.pivot_order[first]]
    for column in range(supernodes.columns[update]):
        end = ldl.column_start[last_row - relative[column] + 1]
        if stop - start == 1:
            multiple = factor[top + column]
            factor[ldl.row[top + column]] -= multiple * ldl.lower[top + column]
            for k in range(column + 1, rows):
                factor[end - relative[k]] -= multiple * ldl.lower[top + k]
        else:
            _sum_columns(w, start, stop, rows - column)
            factor[ldl.row[top + column]] -= product[0]
            for k in range(column + 1, rows):
                factor[end - relative[k]] -= product[k - column]


@inlined_kernel
def _finish_column(w: Workspace, first: int, position: int, is_definite: bool) -> float:
    """Update it from its own supernode's earlier columns, and divide by its pivot, which is returned."""
    ldl, product = w.ldl, w.supernodes.product
    node, top = ldl.pivot_order[position], ldl.column_start[position]
    length = ldl.column_start[position + 1] - top
    if position > first:
        _sum_columns(w, first, position, length + 1)
        ldl.factor[node] -= product[0]
        for k in range(length):
            ldl.factor[top + k] -= product[k + 1]
    pivot = usable_pivot(w, node, is_definite)
    inverse = ldl.inverse_pivot[node] = 1.0 / pivot
    for entry in range(top, top + length):
        ldl.lower[entry] = ldl.factor[entry] * inverse
    return pivot


@kernel
def _sum_columns(w: Workspace, start: int, stop: int, rows: int) -> None:
    """The last `rows` of these columns of L, each times LD's entry in the first such row, into `product`."""
    ends, lower, factor, product = w.ldl.column_start, w.ldl.lower, w.ldl.factor, w.supernodes.product
    odd = start + (stop - start - 1) % 3 + 1
    a, b, c = ends[start + 1] - rows, ends[min(start + 2, odd)] - rows, ends[odd] - rows
    x, y, z = factor[a], factor[b] if odd > start + 1 else 0.0, factor[c] if odd > start + 2 else 0.0
    for k in range(rows):
        product[k] = x * lower[a + k] + y * lower[b + k] + z * lower[c + k]
    for column in range(odd, stop, 3):
        a, b, c = ends[column + 1] - rows, ends[column + 2] - rows, ends[column + 3] - rows
        x, y, z = factor[a], factor[b], factor[c]
        for k in range(rows):
            product[k] = product[k] + x * lower[a + k] + y * lower[b + k] + z * lower[c + k]


@kernel
def substitute_by_columns(w: Workspace, vector: Reals) -> None:
    ldl = w.ldl
    for position in range(w.nodes):
        value = vector[ldl.pivot_order[position]]
        for entry in range(ldl.column_start[position], ldl.column_start[position + 1]):
            vector[ldl.row[entry]] -= ldl.lower[entry] * value
    for position in range(w.nodes - 1, -1, -1):
        node, start, stop = (
            ldl.pivot_order[position],
            ldl.column_start[position],
            ldl.column_start[position + 1],
        )
        known = gathered_dot(ldl.lower, ldl.row, vector, start, stop)
        vector[node] = vector[node] * ldl.inverse_pivot[node] - known

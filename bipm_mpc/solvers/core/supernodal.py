"""LDLᵀ for factors with long columns: left-looking, by supernodes.

A supernode is a run of columns that end in the same rows. Their updates to a later column are summed in one
dense loop and scattered once. Rows are therefore counted from a column's end.
"""

from bipm_mpc.solvers.core.panels import PANEL, TILE, pack_columns, sum_columns
from bipm_mpc.solvers.core.pivots import usable_pivot
from bipm_mpc.solvers.core.vectors import gathered_dot
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel
from bipm_mpc.solvers.jit.lanes import WIDTH, load, spread, store, total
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
        for panel in range(first, stop, PANEL):
            panel_stop = min(panel + PANEL, stop)
            if panel > first:
                _update_panel(w, supernode, panel, panel_stop)
            for position in range(panel, panel_stop):
                negative += _finish_column(w, panel, position, is_definite) < 0.0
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
    if stop - start > 1:
        pack_columns(w, source, start, stop, rows)
    for column in range(supernodes.columns[update]):
        end = ldl.column_start[last_row - relative[column] + 1]
        if stop - start == 1:
            multiple = factor[top + column]
            factor[ldl.row[top + column]] -= multiple * ldl.lower[top + column]
            for k in range(column + 1, rows):
                factor[end - relative[k]] -= multiple * ldl.lower[top + k]
            continue
        if column % PANEL == 0:
            sum_columns(w, source, stop, rows, column)
        origin = column % PANEL * (rows + TILE)
        factor[ldl.row[top + column]] -= product[origin + column]
        k = column + 1
        while k < rows:
            at = end - relative[k]
            if k + WIDTH <= rows and relative[k] - relative[k + WIDTH - 1] == WIDTH - 1:
                store(factor, at, load(factor, at) - load(product, origin + k))
                k += WIDTH
            else:
                factor[at] -= product[origin + k]
                k += 1


@inlined_kernel
def _update_panel(w: Workspace, supernode: int, panel: int, stop: int) -> None:
    """From the earlier columns of its own supernode."""
    ldl, product, first = w.ldl, w.supernodes.product, w.supernodes.start[supernode]
    rows = ldl.column_start[first + 1] - ldl.column_start[first] + 1
    pack_columns(w, supernode, panel - PANEL, panel, rows)
    sum_columns(w, supernode, panel, rows, panel - first)
    for position in range(panel, stop):
        top, diagonal = ldl.column_start[position], (position - panel) * (rows + TILE) + position - first
        ldl.factor[ldl.pivot_order[position]] -= product[diagonal]
        for k in range(ldl.column_start[position + 1] - top):
            ldl.factor[top + k] -= product[diagonal + 1 + k]


@inlined_kernel
def _finish_column(w: Workspace, panel: int, position: int, is_definite: bool) -> float:
    """Update it from its own panel's earlier columns, and divide by its pivot, which is returned."""
    ldl = w.ldl
    node, top = ldl.pivot_order[position], ldl.column_start[position]
    length = ldl.column_start[position + 1] - top
    for earlier in range(panel, position):
        below = ldl.column_start[earlier + 1] - length
        multiple = ldl.factor[below - 1]
        ldl.factor[node] -= multiple * ldl.lower[below - 1]
        for k in range(length):
            ldl.factor[top + k] -= multiple * ldl.lower[below + k]
    pivot = usable_pivot(w, node, is_definite)
    inverse = ldl.inverse_pivot[node] = 1.0 / pivot
    for entry in range(top, top + length):
        ldl.lower[entry] = ldl.factor[entry] * inverse
    return pivot


@kernel
def substitute_by_columns(w: Workspace, vector: Reals) -> None:
    for supernode in range(w.supernodes.count):
        _substitute_forward(w, vector, w.supernodes.start[supernode], w.supernodes.start[supernode + 1])
    for supernode in range(w.supernodes.count - 1, -1, -1):
        _substitute_back(w, vector, w.supernodes.start[supernode], w.supernodes.start[supernode + 1])


@inlined_kernel
def _substitute_forward(w: Workspace, vector: Reals, first: int, stop: int) -> None:
    ldl, dense = w.ldl, w.supernodes.product
    top, rows = ldl.column_start[first], ldl.column_start[first + 1] - ldl.column_start[first]
    value = vector[ldl.pivot_order[first]]
    if stop - first == 1:
        for entry in range(top, top + rows):
            vector[ldl.row[entry]] -= ldl.lower[entry] * value
        return
    for k in range(rows):
        dense[k] = vector[ldl.row[top + k]] - ldl.lower[top + k] * value
    for column in range(1, stop - first):
        value, origin = dense[column - 1], ldl.column_start[first + column] - column
        for k in range(column, rows):
            dense[k] -= ldl.lower[origin + k] * value
    for k in range(rows):
        vector[ldl.row[top + k]] = dense[k]


@inlined_kernel
def _substitute_back(w: Workspace, vector: Reals, first: int, stop: int) -> None:
    ldl, dense = w.ldl, w.supernodes.product
    top, end = ldl.column_start[stop - 1], ldl.column_start[stop]
    if stop - first == 1:
        node = ldl.pivot_order[first]
        vector[node] = vector[node] * ldl.inverse_pivot[node] - gathered_dot(
            ldl.lower, ldl.row, vector, top, end
        )
        return
    for k in range(end - top):
        dense[stop - first + k] = vector[ldl.row[top + k]]
    for column in range(stop - first - 1, -1, -1):
        node, top = ldl.pivot_order[first + column], ldl.column_start[first + column]
        length, sums = ldl.column_start[first + column + 1] - top, spread(0.0)
        for k in range(0, length - WIDTH + 1, WIDTH):
            sums = sums + load(ldl.lower, top + k) * load(dense, column + 1 + k)
        known = total(sums)
        for k in range(length - length % WIDTH, length):
            known += ldl.lower[top + k] * dense[column + 1 + k]
        vector[node] = dense[column] = vector[node] * ldl.inverse_pivot[node] - known

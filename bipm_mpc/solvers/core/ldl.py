"""Sparse LDLᵀ of the Newton system, in the fixed order that setup/ chose."""

# ruff: noqa: E701

from bipm_mpc.solvers.core.vectors import gathered_dot
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel
from bipm_mpc.solvers.jit.lanes import WIDTH, Lanes, load, registers, spread, store, total
from bipm_mpc.solvers.jit.record import Reals

# A variable's pivot should be positive and a row's negative, as their pivot scales are.
#
# One that is lost in rounding (a free gauge, a redundant equality) is replaced, which holds that direction
# nearly still.

# As shares of the node's pivot scale.
LOST_PIVOT = 1e-14
NOISE_OF_VARIABLE = 1e-13
NOISE_OF_ROW = 1e-9
REPLACED_PIVOT = 1e-8


@inlined_kernel
def invert_pivot(w: Workspace, node: int, is_definite: bool) -> float:
    pivot, scale = w.ldl.factor[node], w.ldl.pivot_scale[node]
    if (pivot - LOST_PIVOT * scale) * scale <= 0.0:
        noise = NOISE_OF_VARIABLE if node < w.variables else NOISE_OF_ROW
        if is_definite or abs(pivot / scale) <= noise:
            w.ldl.replaced += 1
            pivot = scale * max(abs(pivot / scale), REPLACED_PIVOT)
    inverse = w.ldl.inverse_pivot[node] = 1.0 / pivot
    return inverse


@kernel
def factorise(w: Workspace, is_definite: bool) -> bool:
    """Factorise `factor` in place. True if its inertia is that of a minimum, which `is_definite` forces."""
    w.ldl.replaced = w.ldl.is_due = negative = 0
    if w.ldl.has_schedule:
        _follow_schedule(w, is_definite, w.step.x)
    else:
        factorise_supernodes(w, is_definite)
    for node in range(w.nodes):
        negative += w.ldl.inverse_pivot[node] < 0.0
    return negative == w.nodes - w.variables


@kernel
def factorise_when_needed(w: Workspace) -> None:
    """As a definite `factorise`, by the next solution, which substitutes forward while it waits on pivots."""
    if w.ldl.has_schedule:
        w.ldl.replaced, w.ldl.is_due = 0, True
    else:
        factorise(w, True)


@kernel
def _follow_schedule(w: Workspace, is_definite: bool, vector: Reals) -> None:
    first, update, substitutes = w.nodes, 0, bool(w.ldl.is_due)
    for position in range(w.nodes):
        node, stop = w.ldl.pivot_order[position], w.ldl.column_start[position + 1]
        update = _look_right(w, first, stop - first, invert_pivot(w, node, is_definite), update)
        if substitutes:
            value = vector[node]
            for entry in range(first, stop):
                vector[w.ldl.row[entry]] -= w.ldl.lower[entry] * value
        first = stop


@inlined_kernel
def _look_right(w: Workspace, first: int, length: int, inverse: float, update: int) -> int:
    """Most columns are short, and run twice as fast with their loops unrolled."""
    # fmt: off
    if length == 1: return _eliminate_short(w, first, 1, inverse, update)
    if length == 2: return _eliminate_short(w, first, 2, inverse, update)
    if length == 3: return _eliminate_short(w, first, 3, inverse, update)
    if length == 4: return _eliminate_short(w, first, 4, inverse, update)
    if length == 5: return _eliminate_short(w, first, 5, inverse, update)
    if length == 6: return _eliminate_short(w, first, 6, inverse, update)
    if length == 7: return _eliminate_short(w, first, 7, inverse, update)
    if length == 8: return _eliminate_short(w, first, 8, inverse, update)
    # fmt: on
    return _eliminate(w, w.ldl.factor, first, first, length, inverse, update)


@inlined_kernel
def _eliminate_short(w: Workspace, first: int, length: int, inverse: float, update: int) -> int:
    column = registers()
    for a in range(length):
        column[a] = w.ldl.factor[first + a]
    return _eliminate(w, column, 0, first, length, inverse, update)


@inlined_kernel
def _eliminate(
    w: Workspace, column: Reals, at: int, first: int, length: int, inverse: float, update: int
) -> int:
    """Right-looking elimination of one column. The schedule, from `update` on, says where products belong."""
    for a in range(length):
        multiple = w.ldl.lower[first + a] = column[at + a] * inverse
        for b in range(a, length):
            w.ldl.factor[w.ldl.update_target[update]] -= multiple * column[at + b]
            update += 1
    return update


@kernel
def solve_in_place(w: Workspace, vector: Reals) -> None:
    """Turn a right-hand side into the solution."""
    ldl = w.ldl
    if not ldl.has_schedule:
        substitute_by_columns(w, vector)
        return
    if ldl.is_due:
        _follow_schedule(w, True, vector)
        ldl.is_due = False
    else:
        for entry in range(w.nodes, ldl.size):
            vector[ldl.row[entry]] -= ldl.lower[entry] * vector[ldl.column[entry]]
    for position in range(w.nodes - 1, -1, -1):
        node = ldl.pivot_order[position]
        value = vector[node] * ldl.inverse_pivot[node]
        for entry in range(ldl.column_start[position + 1] - 1, ldl.column_start[position] - 1, -1):
            value -= ldl.lower[entry] * vector[ldl.row[entry]]
        vector[node] = value


# LDLᵀ for factors with long columns: left-looking, by supernodes.
#
# A supernode is a run of columns that end in the same rows. Their updates to a later column are summed in one
# dense loop and scattered once. Rows are therefore counted from a column's end.


@kernel
def factorise_supernodes(w: Workspace, is_definite: bool) -> None:
    ldl, supernodes = w.ldl, w.supernodes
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
                _finish_column(w, panel, position, is_definite)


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
def _finish_column(w: Workspace, panel: int, position: int, is_definite: bool) -> None:
    """Update it from its own panel's earlier columns, and divide by its pivot."""
    ldl = w.ldl
    node, top = ldl.pivot_order[position], ldl.column_start[position]
    length = ldl.column_start[position + 1] - top
    for earlier in range(panel, position):
        below = ldl.column_start[earlier + 1] - length
        multiple = ldl.factor[below - 1]
        ldl.factor[node] -= multiple * ldl.lower[below - 1]
        for k in range(length):
            ldl.factor[top + k] -= multiple * ldl.lower[below + k]
    inverse = invert_pivot(w, node, is_definite)
    for entry in range(top, top + length):
        ldl.lower[entry] = ldl.factor[entry] * inverse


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


# The dense products: a supernode's columns of L times three of its rows of LD.
#
# Rows are numbered within the last `rows` of each column. The columns are first copied into tiles, so that
# the innermost loop reads memory in order.

PANEL = 3  # columns that are updated together
TILE = 2 * WIDTH  # rows; the last tile reads and writes past the end of a column


@kernel
def pack_columns(w: Workspace, supernode: int, start: int, stop: int, rows: int) -> None:
    """Copy these of a supernode's columns to `tiles`."""
    tiles, first = w.supernodes.tiles, w.supernodes.start[supernode]
    width = w.supernodes.start[supernode + 1] - first
    for column in range(start, stop):
        top = w.ldl.column_start[column + 1] - rows
        for k in range(0, rows, TILE):
            at = k * width + (column - first) * TILE
            _store_tile(tiles, at, load(w.ldl.lower, top + k), load(w.ldl.lower, top + k + WIDTH))


@kernel
def sum_columns(w: Workspace, supernode: int, stop: int, rows: int, row: int) -> None:
    """Sum the packed columns up to `stop`, each times its entry of LD in `row`, from that row down.

    Likewise for the next two rows. The three sums lie in `product`, `rows` + TILE apart.
    """
    tiles, product, factor = w.supernodes.tiles, w.supernodes.product, w.ldl.factor
    first = w.supernodes.start[supernode]
    width = w.supernodes.start[supernode + 1] - first
    for k in range(row - row % TILE, rows, TILE):
        high_0 = high_1 = high_2 = low_0 = low_1 = low_2 = spread(0.0)
        at = k * width
        for column in range(first, stop):
            entry = w.ldl.column_start[column + 1] - rows + row
            high, low = load(tiles, at), load(tiles, at + WIDTH)
            x, y, z = spread(factor[entry]), spread(factor[entry + 1]), spread(factor[entry + 2])
            high_0, high_1, high_2 = high_0 + x * high, high_1 + y * high, high_2 + z * high
            low_0, low_1, low_2 = low_0 + x * low, low_1 + y * low, low_2 + z * low
            at += TILE
        _store_tile(product, k, high_0, low_0)
        _store_tile(product, k + rows + TILE, high_1, low_1)
        _store_tile(product, k + 2 * (rows + TILE), high_2, low_2)


@inlined_kernel
def _store_tile(array: Reals, at: int, high: Lanes, low: Lanes) -> None:
    store(array, at, high)
    store(array, at + WIDTH, low)

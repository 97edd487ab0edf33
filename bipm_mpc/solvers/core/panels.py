"""The dense products of supernodal.py: a supernode's columns of L times three of its rows of LD.

Rows are numbered within the last `rows` of each column. The columns are first copied into tiles, so that the
innermost loop reads memory in order.
"""

from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel
from bipm_mpc.solvers.jit.lanes import WIDTH, Lanes, load, spread, store
from bipm_mpc.solvers.jit.record import Reals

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

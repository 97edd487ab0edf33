"""Lays out the sliced copies of a quadratic program's matrices: see core/sliced.py."""

import numpy as np

from bipm_mpc.solvers.core.sliced import Sliced
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.lanes import WIDTH, aligned_zeros
from bipm_mpc.solvers.jit.record import Indices
from bipm_mpc.solvers.setup.indexing import distinct, ranges, starts_of


def slice_products(w: Workspace) -> None:
    """Only a graph with parameters is solved often enough to repay this."""
    products, model, pairs = w.products, w.model, w.pairs
    products.exist = bool(w.qp.is_quadratic and w.parameters_end > w.variables and w.constraints)
    if not products.exist:
        for matrix in (products.jacobian, products.transposed, products.pairs):
            matrix.allocate(0, *matrix.unbound())
        return
    entries = slice(model.row_start[w.constraints])
    row, column = model.entry_row[entries], model.entry_column[entries]
    _slice(products.jacobian, np.arange(w.constraints), row, column)
    _slice(products.transposed, distinct(column), column, row)
    weighted = slice(pairs.equalities_end, pairs.constraints_end)
    _slice(products.pairs, distinct(pairs.target[weighted]), pairs.target[weighted], pairs.row[weighted])


def _slice(matrix: Sliced, rows: np.ndarray, row: Indices, column: Indices) -> None:
    """`rows` are those that a product writes, in order."""
    rank = np.searchsorted(rows, row)
    lengths = np.bincount(rank, minlength=len(rows))
    by_length = np.argsort(-lengths, kind="stable")
    lane = np.argsort(by_length)[rank]
    start = WIDTH * starts_of(lengths[by_length[::WIDTH]])
    depth = np.empty(len(row), np.int64)
    depth[np.argsort(rank, kind="stable")] = ranges(np.zeros_like(lengths), lengths)
    place = start[lane // WIDTH] + WIDTH * depth + lane % WIDTH
    columns = np.zeros(start[-1])
    columns[place] = column
    # The last slice's spare lanes repeat its first row, which is written last.
    written = np.append(rows[by_length], rows[by_length[::WIDTH][-1:]].repeat(-len(rows) % WIDTH))
    matrix.slices, matrix.entries = len(start) - 1, len(row)
    matrix.bind(start=start, row=written, column=columns, value=aligned_zeros(start[-1]), place=place)

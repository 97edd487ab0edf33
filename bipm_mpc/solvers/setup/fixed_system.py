"""Factorises a matrix that never changes, with pivoting, and flattens the substitution into steps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from bipm_mpc.solvers.core.condensed import Elimination
from bipm_mpc.solvers.problem import Ints

SINGULAR = 1e-9  # the smallest pivot, once the matrix is balanced
# Which of SuperLU's orderings fills least depends on the graph.
ORDERINGS = (("COLAMD", 0.1), ("MMD_AT_PLUS_A", 0.01), ("MMD_ATA", 0.1))


class Factorised:
    """`matrix` is symmetric. `is_regular` is false if it is singular, or nearly."""

    def __init__(self, matrix: sparse.csc_matrix) -> None:
        self.balance = _balance(matrix)
        balanced = sparse.csc_matrix(sparse.diags(self.balance) @ matrix @ sparse.diags(self.balance))
        try:
            tried = [splu(balanced, name, share, options={"Equil": False}) for name, share in ORDERINGS]
        except RuntimeError:
            self.is_regular = False
            return
        self._lu: Any = min(tried, key=lambda lu: lu.L.count_nonzero() + lu.U.count_nonzero())
        self.is_regular = bool(np.abs(self._lu.U.diagonal()).min() > SINGULAR)

    def solve(self, sides: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.balance[:, None] * self._lu.solve(self.balance[:, None] * sides)

    def bind(self, record: Elimination) -> None:
        """The steps leave minus the solution, since the data are minus the right-hand side."""
        lu, pivots = self._lu, self._lu.U.diagonal()
        node_at, size = np.argsort(lu.perm_r), len(pivots)
        lower = sparse.tril(lu.L, -1).tocsc()
        upper = sparse.triu(lu.U @ sparse.diags(1.0 / pivots), 1).tocsc()
        lower.eliminate_zeros()
        forward, backward = lower.tocoo(), upper.tocoo()
        descent = _depths(forward.row, forward.col, size)[forward.col]
        ascent = _depths(backward.row[::-1], backward.col[::-1], size)[backward.col]
        turn = np.append(descent, size + ascent)
        # Steps of one depth are independent, so the processor can overlap them.
        order = np.argsort(turn, kind="stable")
        target = node_at[np.append(forward.row, backward.row)[order]]
        source = node_at[np.append(forward.col, backward.col)[order]]
        factor = np.append(forward.data, backward.data)[order] * self.balance[source] / self.balance[target]
        place = node_at[lu.perm_c]
        scale = -self.balance * self.balance[place] / pivots[lu.perm_c]
        record.steps = len(order)
        record.bind(
            target=target, source=source, factor=factor, place=place, scale=scale, vector=np.zeros(size)
        )


def _balance(matrix: sparse.csc_matrix) -> NDArray[np.float64]:
    """Ruiz's scaling, towards a largest entry of 1 in every row."""
    entries, balance = matrix.tocoo(), np.ones(matrix.shape[0])
    for _ in range(8):
        largest = np.zeros(len(balance))
        np.maximum.at(
            largest, entries.row, np.abs(entries.data) * balance[entries.row] * balance[entries.col]
        )
        balance /= np.sqrt(np.where(largest > 0.0, largest, 1.0))
    return balance


def _depths(targets: Ints, sources: Ints, size: int) -> Ints:
    """The longest chain of these steps, which are in a valid order, that ends at each entry."""
    depth = [0] * size
    for target, source in zip(targets.tolist(), sources.tolist(), strict=True):
        depth[target] = max(depth[target], depth[source] + 1)
    return np.array(depth)

"""A problem as an optimal control problem, for solvers that use a Riccati recursion.

Node k holds a state x and a control u, and x of the next node is affine in them. A variable that a later
node's row or cost needs, such as the last force, is carried there as a further state.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bipm_mpc.evaluation.bench.forms.form import Array, Ints, PeerForm, Qp


class StagedQp(NamedTuple):
    """`lower` and `upper` limit the rows. A matrix is its entries, in the order of `Staging`'s pattern."""

    cost: Array
    gradient: Array
    rows: Array
    lower: Array
    upper: Array
    low: Array
    high: Array


class Staging:
    """`place[node, variable]` is where that node's copy of a variable lies, or -1."""

    def __init__(self, form: PeerForm, qp: Qp) -> None:
        cost, dynamics, rows = qp.P.tocoo(), qp.A.tocoo(), qp.G.tocoo()
        self._states, stages = form.states.ravel(), form.states.shape[1]
        first = self._first = _first_nodes(form, rows)
        row_node, dynamics_node = _latest(rows, first), _latest(dynamics, first)
        last = first.copy()
        np.maximum.at(last, rows.col, row_node[rows.row])
        np.maximum.at(last, dynamics.col, dynamics_node[dynamics.row] - 1)
        np.maximum.at(last, cost.col, first[cost.row])

        nodes = np.arange(stages + 2)[:, None]  # the last is empty, since it may have no control
        is_held = (first <= nodes) & (nodes <= last)
        is_state = is_held & ((first < nodes) | np.isin(np.arange(len(first)), self._states))
        node, is_control, variable = np.nonzero(np.stack([is_state, is_held & ~is_state], axis=1))
        self.size, place = len(node), np.full(is_held.shape, -1)
        place[node, variable] = np.arange(self.size)
        self.original: Ints = place[first, np.arange(len(first))]
        self.dimensions: dict[str, Any] = {
            "N": stages + 1,
            "nx": is_state.sum(axis=1).tolist(),
            "nu": (is_held & ~is_state).sum(axis=1).tolist(),
            "ng": np.bincount(row_node, minlength=len(nodes)).tolist(),
        }

        # At the last node that holds both its variables, an entry leaves every cost-to-go convex.
        cost_node = np.minimum(last[cost.row], last[cost.col])
        self.cost_pattern, self._cost_order = _compressed(
            place[cost_node, cost.row], place[cost_node, cost.col], (self.size, self.size)
        )

        # Each node has a row for each state of the next, and then its own inequalities.
        led_to = np.flatnonzero(is_control == 0)
        row_at = np.argsort(np.argsort(np.append(2 * node[led_to] - 2, 2 * row_node + 1), kind="stable"))
        state_row = np.full(self.size, -1)
        state_row[led_to], self._inequality_rows = row_at[: len(led_to)], row_at[len(led_to) :]
        self._dynamics_rows = state_row[self.original[self._states]]
        self._is_new = dynamics_node[:, None] == first
        reads = (first[self._states, None] == dynamics_node) @ ((qp.A != 0).toarray() & ~self._is_new)
        self._read = state, read = np.nonzero(reads)
        copies = led_to[first[variable[led_to]] < node[led_to]]
        self._signs = np.repeat([1.0, -1.0], [len(led_to), len(copies)])
        entries = [
            (state_row[led_to], led_to),
            (state_row[copies], place[node[copies] - 1, variable[copies]]),
            (self._dynamics_rows[state], place[first[self._states[state]] - 1, read]),
            (self._inequality_rows[rows.row], place[row_node[rows.row], rows.col]),
        ]
        row, column = np.hstack(entries)
        self.row_pattern, self._row_order = _compressed(row, column, (len(row_at), self.size))

    def pose(self, qp: Qp) -> StagedQp:
        dynamics = qp.A.toarray()
        inverse = np.linalg.inv((dynamics * self._is_new)[:, self._states])
        transition = inverse @ (dynamics * ~self._is_new)
        entries = np.concatenate([self._signs, transition[self._read], qp.G.data])
        lower, upper = np.zeros((2, self.row_pattern.shape[0]))
        lower[self._dynamics_rows] = upper[self._dynamics_rows] = inverse @ qp.b
        lower[self._inequality_rows], upper[self._inequality_rows] = -np.inf, qp.h
        gradient, low, high = np.zeros(self.size), np.full(self.size, -np.inf), np.full(self.size, np.inf)
        gradient[self.original], low[self.original], high[self.original] = qp.q, qp.low, qp.high
        cost = qp.P.data[self._cost_order]
        return StagedQp(cost, gradient, entries[self._row_order], lower, upper, low, high)


def _first_nodes(form: PeerForm, rows: sparse.coo_matrix) -> Ints:
    """A slack is a control of the first node that has a row with it."""
    stages = form.states.shape[1]
    first = np.full(rows.shape[1], -1)
    first[form.forces], first[form.states] = np.arange(stages), np.arange(stages) + 1
    needed = np.full(len(first), stages)
    np.minimum.at(needed, rows.col, _latest(rows, first)[rows.row])
    return np.where(first < 0, needed, first)


def _latest(rows: sparse.coo_matrix, first: Ints) -> Ints:
    latest = np.zeros(rows.shape[0], np.int64)
    np.maximum.at(latest, rows.row, first[rows.col])
    return latest


def _compressed(row: Ints, column: Ints, shape: tuple[int, int]) -> tuple[sparse.csc_matrix, Ints]:
    """The pattern of these entries, and their order in it."""
    return sparse.csc_matrix((np.ones(len(row)), (row, column)), shape), np.lexsort((row, column))

"""Finds slacks that only bound an absolute value, |u| ≤ s, and cost their square.

Such a slack equals |u| at the optimum, so its two rows merely add a cost on u. Holding one of them as an
equality, and dropping the other, gives the same cost with no inequality to guess.
"""

from typing import NamedTuple

import numpy as np

from bipm_mpc.solvers.setup.matrices import Matrices

ROUNDING = 1e-12


class Fold(NamedTuple):
    """`idle_rows` are bounds on the slack that cannot bind, such as s ≥ 0."""

    row: int
    mirror_row: int
    slack: int
    mirror_share: float
    slack_shift: float
    idle_rows: list[int]


def find_folds(samples: list[Matrices]) -> list[Fold]:
    """`samples` are the problem for different data. Data that breaks a fold only fails the solve's test."""
    hessian, jacobian = samples[0].hessian, samples[0].jacobian
    columns, lengths = jacobian.tocsc(), np.diff(jacobian.indptr)
    is_separate = (np.diff(hessian.indptr) == 1) & (hessian.diagonal() > 0.0)
    folds: list[Fold] = []
    taken: set[int] = set()
    for slack in np.flatnonzero(is_separate & (np.diff(columns.indptr) >= 2)).tolist():
        span = slice(*columns.indptr[slack : slack + 2])
        rows, slopes = columns.indices[span], columns.data[span]
        is_one_sided = rows.min() >= samples[0].equalities and (slopes * slopes[0] > 0.0).all()
        if is_one_sided and (lengths[rows] > 1).sum() == 2 and taken.isdisjoint(rows.tolist()):
            order = np.argsort(lengths[rows] == 1, kind="stable")
            if fold := _fold(samples, slack, rows[order], slopes[order]):
                folds.append(fold)
                taken.update(rows.tolist())
    return folds


def _fold(samples: list[Matrices], slack: int, rows: np.ndarray, slopes: np.ndarray) -> Fold | None:
    """The first two rows, for each unit of the slack, must be mirror images about its cheapest value."""
    jacobian, curvature = samples[0].jacobian, samples[0].hessian[slack, slack]
    own, mirror = (slice(*jacobian.indptr[row : row + 2]) for row in rows[:2])
    if not np.array_equal(jacobian.indices[own], jacobian.indices[mirror]):
        return None
    others = jacobian.indices[own] != slack
    if not _cancel(jacobian.data[own][others] / slopes[0], jacobian.data[mirror][others] / slopes[1]):
        return None
    for sample in samples:
        cheapest = -sample.linear_term[slack] / curvature
        values = sample.offset[rows] + slopes * cheapest
        if not (_cancel(values[0] / slopes[0], values[1] / slopes[1]) and (values[2:] <= 0.0).all()):
            return None
    return Fold(
        rows[0], rows[1], slack, slopes[0] / slopes[1], -2.0 * slopes[0] / curvature, rows[2:].tolist()
    )


def _cancel(left: np.ndarray, right: np.ndarray) -> bool:
    return bool(np.all(np.abs(left + right) <= ROUNDING * np.abs(left)))

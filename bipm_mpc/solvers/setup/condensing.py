"""Does for any QP with fixed matrices what an expert would do by hand, so that `pd` solves it warm at once.

Slacks are folded into the cost, and equalities are eliminated by a factorisation that is kept. Opposite rows,
such as a variable's two bounds, share one *direction*. What is left is a small dense problem in the
directions' multipliers, for steps/dual_active_set.py.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from bipm_mpc.solvers.core.condensed import CANDIDATES, TILE, Condensed, Directions, Elimination, WorkingSet
from bipm_mpc.solvers.core.workspace import PD, Workspace
from bipm_mpc.solvers.jit.lanes import WIDTH, aligned_zeros
from bipm_mpc.solvers.problem import OBJECTIVE, Ints, Problem
from bipm_mpc.solvers.setup.matrices import Matrices, matrices_of

# Finds slacks that only bound an absolute value, |u| ≤ s, and cost their square.
#
# Such a slack equals |u| at the optimum, so its two rows merely add a cost on u. Holding one of them as an
# equality, and dropping the other, gives the same cost with no inequality to guess.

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


# Factorises a matrix that never changes, with pivoting, and flattens the substitution into steps.

SINGULAR = 1e-9  # the smallest pivot, once the matrix is balanced
# Which of SuperLU's orderings fills least depends on the graph.
ORDERINGS = (("COLAMD", 0.1), ("MMD_AT_PLUS_A", 0.01), ("MMD_ATA", 0.1))


class Factorised:
    """`matrix` is symmetric. `is_regular` is false if it is singular, or nearly."""

    def __init__(self, matrix: scipy.sparse.csc_matrix) -> None:
        self.balance = _balance(matrix)
        balanced = scipy.sparse.csc_matrix(
            scipy.sparse.diags(self.balance) @ matrix @ scipy.sparse.diags(self.balance)
        )
        try:
            tried = [
                scipy.sparse.linalg.splu(balanced, name, share, options={"Equil": False})
                for name, share in ORDERINGS
            ]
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
        lower = scipy.sparse.tril(lu.L, -1).tocsc()
        upper = scipy.sparse.triu(lu.U @ scipy.sparse.diags(1.0 / pivots), 1).tocsc()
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


def _balance(matrix: scipy.sparse.csc_matrix) -> NDArray[np.float64]:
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


LARGEST_DENSE = 4_000_000  # inequalities × nodes, which bounds the time and memory spent here
# Dense entries that a change of the working set may read, for each entry of a sparse step's matrices.
DENSE_PER_SPARSE = 24
FIXED = 1e-13  # a direction that moves less than this, for its length, is set by the equalities
MENDED_SHARE = 0.1  # of a row's tolerance


def consider_condensing(w: Workspace, problem: Problem) -> None:
    """It pays only where the data can change, the matrices cannot, and the dense problem is small."""
    c = w.condensed
    for part in (c.elimination, c.folds, c.directions, c.working):
        part.allocate(0, *part.unbound())
    is_asked = w.options.backend == PD and w.options.active_set_steps > 0
    is_small = 0 < (w.constraints - w.equalities) * w.nodes <= LARGEST_DENSE
    c.is_promising = bool(is_asked and is_small and w.qp.is_quadratic and _changes_only_vectors(problem))


def _changes_only_vectors(problem: Problem) -> bool:
    """An objective's slope is a vector, and a limit that comes and goes leaves the other rows as they are."""
    data = range(problem.variables, problem.parameters_end - len(problem.limits))
    for group in problem.groups:
        read = group.slots[
            :, (group.form.curvature if group.kind == OBJECTIVE else group.form.jacobian).inputs_read
        ]
        if ((read >= data.start) & (read < data.stop)).any():
            return False
    return len(data) > 0


def condense(w: Workspace, load_data: Callable[[], Any]) -> None:
    if not w.condensed.is_promising:
        return
    samples = _samples(w, load_data)
    if w.is_convex_qp:
        tolerance = MENDED_SHARE * w.scales.row_tolerance
        sparse_entries = w.ldl.size + len(w.model.jacobian)
        w.condensed.exists = _condense(w.condensed, samples, tolerance, DENSE_PER_SPARSE * sparse_entries)


def _samples(w: Workspace, load_data: Callable[[], Any]) -> list[Matrices]:
    """The problem for made-up data, so that nothing here depends on the parameters' defaults."""
    data = w.x[w.variables : w.parameters_end]
    defaults, samples = data.copy(), []
    for numbers in np.random.default_rng(0).uniform(0.1, 0.9, (2, len(data))):
        data[:] = numbers
        load_data()
        samples.append(matrices_of(w))
    data[:] = defaults
    w.qp.matrices_are_stale = True
    return samples


def _condense(c: Condensed, samples: list[Matrices], tolerance: np.ndarray, most_entries: int) -> bool:
    hessian, _, jacobian, _, equalities = samples[0]
    folds, variables = find_folds(samples), hessian.shape[0]
    held = np.array([*range(equalities), *(fold.row for fold in folds)], np.int64)
    gone = [row for fold in folds for row in (fold.row, fold.mirror_row, *fold.idle_rows)]
    rows, slopes = _pair_opposites(jacobian, np.setdiff1d(np.arange(equalities, jacobian.shape[0]), gone))
    capacity = min(len(rows), variables - len(held))
    if capacity < 0 or capacity * len(rows) > most_entries:
        return False
    system = Factorised(scipy.sparse.bmat([[hessian, jacobian[held].T], [jacobian[held], None]], "csc"))
    if not system.is_regular:  # some change of the variables is free, or an equality is redundant
        return False

    forms = scipy.sparse.diags(1.0 / slopes[:, 0]) @ jacobian[rows[:, 0]]
    response = system.solve(np.pad(forms.T.toarray(), ((0, len(held)), (0, 0))))
    coupling = forms @ response[:variables]
    moves = np.flatnonzero(coupling.diagonal() > FIXED * (forms.power(2) @ system.balance[:variables] ** 2))
    norm = np.sqrt(coupling.diagonal()[moves])
    coupling = coupling[np.ix_(moves, moves)] / np.outer(norm, norm)

    system.bind(c.elimination)
    c.elimination.held_rows, c.folds.count = len(held), len(folds)
    c.elimination.bind(held_row=held)
    c.folds.bind(
        **{name: [getattr(fold, name) for fold in folds] for name in c.folds.layout if name != "count"}
    )
    _bind_directions(
        c.directions, scipy.sparse.csr_matrix(scipy.sparse.diags(1.0 / norm) @ forms[moves]), coupling
    )
    sample = np.append(samples[0].linear_term, samples[0].offset[held])
    _bind_sensitivity(c.directions, response[:, moves] / norm, sample)
    _bind_sides(c.directions, rows[moves], 1.0 / np.abs(slopes[moves] * norm[:, None]), tolerance)
    _allocate_working_set(c.working, capacity, len(moves))
    return True


def _pair_opposites(jacobian: scipy.sparse.csr_matrix, rows: Ints) -> tuple[Ints, np.ndarray]:
    """Each direction's upper and lower row, and their slopes along it. -1 is no row."""
    pairs: list[list[tuple[int, float]]] = []
    unpaired: dict[tuple[bytes, bytes], int] = {}
    for row in rows.tolist():
        span = slice(*jacobian.indptr[row : row + 2])
        variables, entries = jacobian.indices[span].tobytes(), jacobian.data[span]
        if slope := np.abs(entries).max(initial=0.0):
            opposite = unpaired.pop((variables, (0.0 - entries / slope).tobytes()), None)
            if opposite is None:
                unpaired[variables, (0.0 + entries / slope).tobytes()] = len(pairs)
                pairs.append([(row, slope), (-1, 1.0)])
            else:
                pairs[opposite][1] = row, slope
    table = np.reshape(pairs, (-1, 2, 2))
    return table[..., 0].astype(np.int64), table[..., 1]


def _bind_directions(d: Directions, forms: scipy.sparse.csr_matrix, coupling: np.ndarray) -> None:
    d.count, d.stride = len(coupling), -(-len(coupling) // TILE) * TILE
    d.bind(entry_start=forms.indptr, entry_variable=forms.indices, entry=forms.data)
    d.bind(coupling=_padded(d, (coupling + coupling.T) / 2.0))
    d.bind(free_value=aligned_zeros(d.stride), value=aligned_zeros(d.stride))


def _bind_sensitivity(d: Directions, sensitivity: np.ndarray, sample: np.ndarray) -> None:
    d.bind(
        sensitivity=_padded(d, sensitivity),
        sample=sample,
        sample_value=_padded(d, -sample[None] @ sensitivity),
    )
    d.allocate(len(sample), "changed", "change")


def _bind_sides(d: Directions, rows: Ints, scale: np.ndarray, tolerance: np.ndarray) -> None:
    width = np.where(rows >= 0, tolerance[rows] * scale, np.inf).min(axis=1)
    d.bind(side_row=_padded(d, rows.T), side_scale=_padded(d, scale.T), width=_padded(d, width[None]))
    d.bind(used_side=np.flatnonzero(_padded(d, rows.T >= 0)), limit=np.full(2 * d.stride, np.inf))
    d.used_sides = len(d.used_side)


def _padded(d: Directions, table: np.ndarray) -> np.ndarray:
    """The rows, `stride` apart."""
    padded = aligned_zeros(len(table) * d.stride)
    padded.reshape(len(table), d.stride)[:, : d.count] = table
    return padded


def _allocate_working_set(s: WorkingSet, capacity: int, directions: int) -> None:
    s.capacity, s.stride = capacity, (capacity // WIDTH + 2) * WIDTH  # lanes reach past the last member
    s.allocate(directions, "is_member")
    s.allocate(capacity, "direction", "sign", "pivot", "inverse_pivot", "halfway")
    s.allocate(CANDIDATES + 1, "candidate", "candidate_excess")
    s.bind(**{name: aligned_zeros(s.stride) for name in ("multiplier", "column", "response")})
    s.bind(lower=aligned_zeros(capacity * s.stride))

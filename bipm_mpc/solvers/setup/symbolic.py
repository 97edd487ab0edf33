"""Orders the Newton system and finds the pattern of its LDLᵀ factor, once for a graph."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from bipm_mpc.solvers.problem import Ints

LONGEST_PAIRED_ROW = 200  # a longer constraint acts through its node alone, because its JᵀJ is dense
HUB_ROWS = 50  # a variable in more rows than this is not waited for
LARGEST_SCHEDULE = 200_000  # updates; a longer flat schedule is slower than a loop over columns


@dataclass(frozen=True)
class FactorPattern:
    """Entry k of the factor is at (`row[k]`, `column[k]`). The first entries are the nodes' diagonals."""

    order: Ints
    column_start: Ints
    row: Ints
    column: Ints

    def locate(self, first: Ints, second: Ints) -> Ints:
        """The entries that join pairs of nodes."""
        nodes = len(self.order)
        position = np.argsort(self.order)
        keys = position[self.column[nodes:]] * nodes + position[self.row[nodes:]]
        first_at, second_at = position[first], position[second]
        wanted = np.minimum(first_at, second_at) * nodes + np.maximum(first_at, second_at)
        return np.where(first == second, first, nodes + np.searchsorted(keys, wanted))

    def updates(self) -> dict[str, Ints] | None:
        """Every multiply-subtract of the elimination, in order; None if there are too many."""
        lengths = np.diff(self.column_start)
        counts = lengths * (lengths + 1) // 2
        if counts.sum() > LARGEST_SCHEDULE:
            return None
        left, right = pairs_within(self.column_start)
        return {
            "update_start": starts_of(counts),
            "update_target": self.locate(self.row[left], self.row[right]),
            "update_from": np.zeros(0, np.int64),
            "update_to": np.zeros(0, np.int64),
        }

    def column_updates(self) -> dict[str, Ints]:
        """For each pivot, the tails of the earlier columns that reach it."""
        nodes = len(self.order)
        position = np.argsort(self.order)
        reached = position[self.row[nodes:]]
        entries = nodes + np.argsort(reached, kind="stable")
        return {
            "update_start": starts_of(np.bincount(reached, minlength=nodes)),
            "update_target": np.zeros(0, np.int64),
            "update_from": entries,
            "update_to": self.column_start[position[self.column[entries]] + 1],
        }


def starts_of(lengths: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """The ranges of these starts and lengths, one after another."""
    return np.repeat(starts - starts_of(lengths)[:-1], lengths) + np.arange(lengths.sum())


def pairs_within(starts: Ints, chosen: NDArray[np.bool_] | None = None) -> tuple[Ints, Ints]:
    """All (a, b) with a ≥ b inside each chosen one of the consecutive ranges that `starts` bounds."""
    lengths = np.diff(starts) if chosen is None else np.where(chosen, np.diff(starts), 0)
    second = ranges(starts[:-1], lengths)
    partners = np.repeat(starts[1:], lengths) - second
    return ranges(second, partners), np.repeat(second, partners)


def analyse_pattern(
    variables: int, nodes: int, first: Ints, second: Ints, is_quadratic: bool
) -> FactorPattern:
    """The factor of a symmetric matrix with a full diagonal and entries at (`first`, `second`)."""
    apart = first != second
    links = sparse.coo_matrix((np.ones(apart.sum()), (first[apart], second[apart])), (nodes, nodes))
    links = sparse.csr_matrix(links + links.T)
    # A row's own diagonal is too small to pivot on, so its node waits for its variables. One of them will do
    # if coefficients are constant; a nonlinear row's may each vanish on the way.
    insert_rows = _rows_after_one_variable if is_quadratic else _rows_after_all_variables
    order = insert_rows(_minimum_degree(links[:variables, :variables]), links[variables:, :variables])
    columns = _eliminate(links[order][:, order])
    # Columns at one height of the elimination tree are independent, so the processor can overlap them.
    by_height = np.argsort(_heights(columns), kind="stable")
    lengths = np.array([len(columns[k]) for k in by_height], np.int64)
    row = np.fromiter(chain.from_iterable(columns[k] for k in by_height), np.int64)
    column = np.repeat(np.arange(nodes), lengths)
    row = np.argsort(by_height)[row]
    row = row[np.argsort(column * nodes + row)]
    order, diagonal = order[by_height], np.arange(nodes)
    return FactorPattern(
        order,
        nodes + starts_of(lengths),
        np.concatenate([diagonal, order[row]]),
        np.concatenate([diagonal, order[column]]),
    )


def _minimum_degree(links: sparse.csr_matrix) -> Ints:
    """Each node's place in a fill-reducing order. SciPy offers one only through a factorisation."""
    dominant = sparse.csc_matrix(sparse.diags(np.ravel(links.sum(axis=1)) + 1.0) + links)
    factor = splu(dominant, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return factor.perm_c.astype(np.int64)


def _rows_after_all_variables(place: Ints, rows: sparse.csr_matrix) -> Ints:
    entries = rows.tocoo()
    is_hub = np.bincount(entries.col, minlength=len(place))[entries.col] > HUB_ROWS
    has_others = np.bincount(entries.row[~is_hub], minlength=rows.shape[0]) > 0
    awaited = ~is_hub | ~has_others[entries.row]
    row_place = np.zeros(rows.shape[0])
    np.maximum.at(row_place, entries.row[awaited], place[entries.col[awaited]] + 0.5)
    return np.argsort(np.concatenate([place, row_place]), kind="stable")


def _rows_after_one_variable(place: Ints, rows: sparse.csr_matrix) -> Ints:
    """Each variable frees one row: that with the fewest variables left, and any other with none left."""
    columns = rows.tocsc()
    starts, rows_of = columns.indptr.tolist(), columns.indices.tolist()
    left = dict(enumerate(np.diff(rows.indptr).tolist()))
    row_place = np.zeros(rows.shape[0])
    for variable in np.argsort(place).tolist():
        waiting = sorted(
            (row for row in rows_of[starts[variable] : starts[variable + 1]] if row in left),
            key=left.__getitem__,
        )
        for row in waiting:
            left[row] -= 1
            is_dense = rows.indptr[row + 1] - rows.indptr[row] > LONGEST_PAIRED_ROW
            if left[row] == 0 or (row == waiting[0] and not is_dense):
                row_place[row] = place[variable] + 0.5
                del left[row]
    return np.argsort(np.concatenate([place, row_place]), kind="stable")


def _eliminate(links: sparse.csr_matrix) -> list[list[int]]:
    """The rows of each column of L: its own links below the diagonal, and what its children pass up."""
    upper = sparse.csr_matrix(sparse.triu(links))
    starts, neighbours = upper.indptr.tolist(), upper.indices.tolist()
    inherited: dict[int, set[int]] = {}
    columns = []
    for k in range(links.shape[0]):
        column = sorted(inherited.pop(k, set()).union(neighbours[starts[k] : starts[k + 1]]))
        if column:
            inherited.setdefault(column[0], set()).update(column[1:])
        columns.append(column)
    return columns


def _heights(columns: list[list[int]]) -> list[int]:
    heights = [0] * len(columns)
    for k, column in enumerate(columns):
        if column:
            heights[column[0]] = max(heights[column[0]], heights[k] + 1)
    return heights

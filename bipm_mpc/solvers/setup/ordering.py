"""Orders the Newton system's nodes, so that its factor is sparse and no pivot vanishes."""

from __future__ import annotations

import casadi
import numpy as np
import scipy

from bipm_mpc.solvers.problem import Ints
from bipm_mpc.solvers.setup.indexing import IndexLists, lengths_of, starts_of

LONGEST_PAIRED_ROW = 200  # a longer constraint acts through its node alone, because its JᵀJ is dense
HUB_ROWS = 50  # a variable in more rows than this is not waited for
SMALL_PATTERN = 6000  # members of its cliques
WORTH_MERGING = 0.4  # the share of the nodes that is left
DENSE_LINKS = 10  # times the root of the number of nodes


def fill_reducing_order(cliques: IndexLists, nodes: int) -> Ints:
    """For a system that can be factorised in any order. Each clique links all its members.

    CasADi's approximate minimum degree is the quicker to set up, and SuperLU's fills less in a large mesh.
    """
    if len(cliques.member) <= SMALL_PATTERN:
        count = len(cliques.start) - 1
        pattern = casadi.Sparsity.triplet(nodes, count, cliques.member.tolist(), cliques.owner.tolist())
        return np.array(casadi.mtimes(pattern, pattern.T).amd())
    rows = np.ones(len(cliques.member), bool), cliques.member.astype(np.int32), cliques.start.astype(np.int32)
    matrix = scipy.sparse.csr_matrix(rows, (len(cliques.start) - 1, nodes))
    return _minimum_degree(matrix.T.tocsr() @ matrix)


def order_with_rows_waiting(
    cliques: IndexLists, variables: int, rows: IndexLists, is_quadratic: bool
) -> Ints:
    """A row's own diagonal is too small to pivot on, so its node waits for its variables.

    One of them will do if coefficients are constant; a nonlinear row's may each vanish on the way.
    """
    order = fill_reducing_order(cliques, variables)
    if len(rows.start) == 1:
        return order
    place = order.argsort()
    row_place = (_after_one_variable if is_quadratic else _after_all_variables)(place, rows)
    return np.concatenate([place, row_place]).argsort(kind="stable")


def _minimum_degree(links: scipy.sparse.csr_matrix) -> Ints:
    """Nodes with the same links, such as the entries of a pose, are ordered as one."""
    # Sums of whole numbers are exact in any order, and a chance match would cost only fill.
    labels = np.random.default_rng(0).integers(1, 2**36, links.shape[0]).astype(np.float64)
    _, firsts, kin = np.unique(
        links @ labels + labels * ~links.diagonal(), return_index=True, return_inverse=True
    )
    if len(firsts) > WORTH_MERGING * len(kin):
        return np.argsort(_search_degrees(links))
    leaders = np.sort(firsts)
    place = _search_degrees(links[leaders][:, leaders])[np.searchsorted(leaders, firsts)][kin]
    return np.argsort(place, kind="stable")


def _search_degrees(links: scipy.sparse.csr_matrix) -> Ints:
    """Each node's place. Dense nodes go last, since the search would take quadratic time over them."""
    is_dense = lengths_of(links.indptr) > DENSE_LINKS * links.shape[0] ** 0.5
    place = np.argsort(np.argsort(is_dense, kind="stable"))
    if is_dense.any():
        links = links[~is_dense][:, ~is_dense]
    if links.nnz:
        # SciPy offers the order only through a factorisation, so this one drops every entry.
        nodes = np.arange(links.shape[0] + 1)
        diagonal = scipy.sparse.csr_matrix(
            (np.full(len(nodes) - 1, float(links.nnz)), nodes[:-1], nodes), links.shape
        )
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        place[~is_dense] = scipy.sparse.linalg.spilu((diagonal + links).T, 1e9, 1, **options).perm_c
    return place


def _after_all_variables(place: Ints, rows: IndexLists) -> np.ndarray:
    row, column, row_place = rows.owner, rows.member, np.zeros(len(rows.start) - 1)
    is_hub = np.bincount(column)[column] > HUB_ROWS
    has_others = np.bincount(row[~is_hub], minlength=len(row_place)) > 0
    awaited = ~(is_hub & has_others[row])
    np.maximum.at(row_place, row[awaited], place[column[awaited]] + 0.5)
    return row_place


def _after_one_variable(place: Ints, rows: IndexLists) -> np.ndarray:
    """Each variable frees one row: that with the fewest variables left, and any other with none left."""
    starts = starts_of(np.bincount(rows.member, minlength=len(place))).tolist()
    rows_of, lengths = (
        rows.owner[rows.member.argsort(kind="stable")].tolist(),
        lengths_of(rows.start).tolist(),
    )
    left, row_place = dict(enumerate(lengths)), np.zeros(len(lengths))
    for turn, variable in enumerate(place.argsort().tolist()):
        waiting = sorted(
            (row for row in rows_of[starts[variable] : starts[variable + 1]] if row in left),
            key=left.__getitem__,
        )
        for row in waiting:
            left[row] -= 1
            if left[row] == 0 or (row == waiting[0] and lengths[row] <= LONGEST_PAIRED_ROW):
                row_place[row] = turn + 0.5
                del left[row]
    return row_place

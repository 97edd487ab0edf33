"""Orders the Newton system's nodes, so that its factor is sparse and no pivot vanishes."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from bipm_mpc.solvers.problem import Ints
from bipm_mpc.solvers.setup.symbolic import lengths_of

LONGEST_PAIRED_ROW = 200  # a longer constraint acts through its node alone, because its JᵀJ is dense
HUB_ROWS = 50  # a variable in more rows than this is not waited for
WORTH_MERGING = 0.4  # the share of the nodes that is left
DENSE_LINKS = 10  # times the root of the number of nodes


def fill_reducing_order(links: sparse.csr_matrix) -> Ints:
    """For a quasi-definite system, which can be factorised in any order."""
    return np.argsort(_minimum_degree(links))


def order_with_rows_waiting(links: sparse.csr_matrix, variables: int, is_quadratic: bool) -> Ints:
    """A row's own diagonal is too small to pivot on, so its node waits for its variables.

    One of them will do if coefficients are constant; a nonlinear row's may each vanish on the way.
    """
    if links.shape[0] == variables:
        return fill_reducing_order(links)
    insert_rows = _rows_after_one_variable if is_quadratic else _rows_after_all_variables
    return insert_rows(_minimum_degree(links[:variables, :variables]), links[variables:, :variables])


def _minimum_degree(links: sparse.csr_matrix) -> Ints:
    """Each node's place. Nodes with the same links, such as the entries of a pose, are ordered as one."""
    # Sums of whole numbers are exact in any order, and a chance match would cost only fill.
    labels = np.random.default_rng(0).integers(1, 2**36, links.shape[0]).astype(np.float64)
    _, firsts, kin = np.unique(
        links @ labels + labels * ~links.diagonal(), return_index=True, return_inverse=True
    )
    if len(firsts) > WORTH_MERGING * len(kin):
        return _search_degrees(links)
    leaders = np.sort(firsts)
    place = _search_degrees(links[leaders][:, leaders])[np.searchsorted(leaders, firsts)][kin]
    return np.argsort(np.argsort(place, kind="stable"))


def _search_degrees(links: sparse.csr_matrix) -> Ints:
    """Dense nodes go last, since the search would take quadratic time over them."""
    is_dense = lengths_of(links.indptr) > DENSE_LINKS * links.shape[0] ** 0.5
    place = np.argsort(np.argsort(is_dense, kind="stable"))
    if is_dense.any():
        links = links[~is_dense][:, ~is_dense]
    if links.nnz:
        # SciPy offers the order only through a factorisation, so this one drops every entry.
        nodes = np.arange(links.shape[0] + 1)
        diagonal = sparse.csr_matrix(
            (np.full(len(nodes) - 1, float(links.nnz)), nodes[:-1], nodes), links.shape
        )
        dominant = (diagonal + links).T
        options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        place[~is_dense] = spilu(dominant, 1e9, 1, permc_spec="MMD_AT_PLUS_A", **options).perm_c
    return place


def _rows_after_all_variables(place: Ints, rows: sparse.csr_matrix) -> Ints:
    row, column = np.arange(rows.shape[0]).repeat(lengths_of(rows.indptr)), rows.indices
    is_hub = np.bincount(column, minlength=len(place))[column] > HUB_ROWS
    has_others = np.bincount(row[~is_hub], minlength=rows.shape[0]) > 0
    awaited = ~is_hub | ~has_others[row]
    row_place = np.zeros(rows.shape[0])
    np.maximum.at(row_place, row[awaited], place[column[awaited]] + 0.5)
    return np.argsort(np.concatenate([place, row_place]), kind="stable")


def _rows_after_one_variable(place: Ints, rows: sparse.csr_matrix) -> Ints:
    """Each variable frees one row: that with the fewest variables left, and any other with none left."""
    columns = rows.tocsc()
    starts, rows_of = columns.indptr.tolist(), columns.indices.tolist()
    left = dict(enumerate(lengths_of(rows.indptr).tolist()))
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

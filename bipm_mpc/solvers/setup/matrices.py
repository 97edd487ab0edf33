"""A quadratic program's numbers, read out of its workspace."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from bipm_mpc.solvers.core.workspace import Workspace


class Matrices(NamedTuple):
    """Minimise ½xᵀHx + cᵀx with Jx + offset = 0 in the first `equalities` rows, and ≤ 0 in the rest.

    The patterns are the graph's, so they keep entries that happen to be 0.
    """

    hessian: scipy.sparse.csr_matrix
    linear_term: NDArray[np.float64]
    jacobian: scipy.sparse.csr_matrix
    offset: NDArray[np.float64]
    equalities: int


def matrices_of(w: Workspace) -> Matrices:
    """For the data that the kernels last loaded."""
    size, model = w.variables, w.model
    diagonal, entries = np.arange(size), model.hessian_entry
    first, second = w.ldl.row[entries], w.ldl.column[entries]
    places = np.concatenate([diagonal, first, second]), np.concatenate([diagonal, second, first])
    hessian = scipy.sparse.csr_matrix((model.hessian[np.concatenate([diagonal, entries, entries])], places))
    starts = model.row_start[: w.constraints + 1]
    rows = model.jacobian[: starts[-1]], model.entry_column[: starts[-1]], starts
    jacobian = scipy.sparse.csr_matrix(rows, (w.constraints, size), copy=True)
    offset = w.qp.offset[: w.constraints].copy()
    return Matrices(hessian, w.qp.linear_term.copy(), jacobian, offset, w.equalities)

"""A cost's weight, as the root that multiplies its error: eᵀWe = ‖root e‖²."""

from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from bipm_mpc.graph.nodes import GraphError, Reals, as_reals

UNWEIGHTED, SCALAR, DIAGONAL, MATRIX = "none", "scalar", "diagonal", "matrix"
# A parameter holds the weight itself, so its root is taken in each solve.
SCALAR_PARAMETER, DIAGONAL_PARAMETER = "scalar parameter", "diagonal parameter"


def root_of(weight: Any, rows: int, name: str) -> tuple[str, list[float]]:
    """How a constant weight is applied, and the numbers for that."""
    what = f"the weight of factor '{name}'"
    array = as_reals(weight, what)
    if array.shape not in ((), (1,), (rows,), (rows, rows)):
        raise GraphError(
            f"{what} must be a scalar or have shape ({rows},) or ({rows}, {rows}), not {array.shape}"
        )
    if array.ndim == 2:
        if np.count_nonzero(array) > np.count_nonzero(array.diagonal()):
            try:
                return MATRIX, _matrix_root(array.tobytes(), rows)
            except ValueError as error:
                raise GraphError(f"{what} {error}") from None
        array = array.diagonal()
    if array.min() < 0:
        raise GraphError(f"{what} is negative; use an objective for a term that is not a square")
    if array.size > 1:
        return DIAGONAL, np.sqrt(array).tolist()
    return (UNWEIGHTED, []) if array == 1 else (SCALAR, [array.item() ** 0.5])


@lru_cache(maxsize=64)
def _matrix_root(numbers: bytes, rows: int) -> list[float]:
    matrix: Reals = np.frombuffer(numbers).reshape(rows, rows)
    size = np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > 1e-8 * size:
        raise ValueError("is not symmetric")
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -1e-10 * size:
        raise ValueError(f"is not positive semidefinite: it has the eigenvalue {eigenvalues[0]:.3g}")
    return list((vectors * np.sqrt(eigenvalues.clip(0))).ravel())


def apply_root(weighting: str, numbers: casadi.SX, error: casadi.SX) -> casadi.SX:
    if weighting == UNWEIGHTED:
        return error
    if weighting == MATRIX:
        return casadi.reshape(numbers, error.numel(), error.numel()) @ error
    return (numbers if weighting in (SCALAR, DIAGONAL) else casadi.sqrt(numbers)) * error

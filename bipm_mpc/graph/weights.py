"""A cost's weight, as the root that multiplies its error: eᵀWe = ‖root e‖²."""

from contextlib import suppress

import casadi
import numpy as np

from bipm_mpc.graph.checks import GraphError, Reals

UNWEIGHTED, SCALAR, DIAGONAL, TRIANGULAR, MATRIX = "none", "scalar", "diagonal", "triangular", "matrix"
# A parameter holds the weight itself, so its root is taken in each solve.
SCALAR_PARAMETER, DIAGONAL_PARAMETER = "scalar parameter", "diagonal parameter"
VECTOR_PARAMETERS, MATRIX_PARAMETER = (SCALAR_PARAMETER, DIAGONAL_PARAMETER), "matrix parameter"

ROUNDED_EIGENVALUE = 1e-10  # how far below zero one may be, as a share of the largest entry
LOST_PIVOT = 1e-13  # as a share of its diagonal entry
NEGATIVE_PIVOT = 1e-6  # as a share of the trace


def root_sizes(rows: int) -> dict[str, int]:
    """How many numbers each weighting takes."""
    vectors = {SCALAR: 1, SCALAR_PARAMETER: 1, DIAGONAL: rows, DIAGONAL_PARAMETER: rows}
    squares = {TRIANGULAR: rows * (rows + 1) // 2, MATRIX: rows * rows, MATRIX_PARAMETER: rows * rows}
    return {UNWEIGHTED: 0, **vectors, **squares}


def roots_of(weights: Reals, rows: int, what: str) -> tuple[str, Reals]:
    """How constant weights, one along each of the first axis, are applied, and a row of numbers for each."""
    count, shape = len(weights), weights.shape[1:]
    if shape not in ((), (1,), (rows,), (rows, rows)):
        raise GraphError(f"{what} must be a scalar or have shape ({rows},) or ({rows}, {rows}), not {shape}")
    if len(shape) == 2:
        diagonals = weights.diagonal(axis1=1, axis2=2)
        if np.count_nonzero(weights) > np.count_nonzero(diagonals):
            return matrix_roots(weights, what)
        weights = diagonals
    weights = weights.reshape(count, -1)
    if weights.min() < 0:
        raise GraphError(f"{what} is negative; use an objective for a term that is not a square")
    if weights.shape[1] > 1:
        return DIAGONAL, np.sqrt(weights)
    return (UNWEIGHTED, weights[:, :0]) if (weights == 1).all() else (SCALAR, np.sqrt(weights))


def matrix_roots(matrices: Reals, what: str) -> tuple[str, np.ndarray]:
    def refuse_any(is_bad: np.ndarray, fault: str) -> None:
        if is_bad.any():
            raise GraphError(f"{what}{f', at [{is_bad.argmax()}],' * (len(matrices) > 1)} {fault}")

    sizes = np.abs(matrices).max(axis=(1, 2))
    refuse_any(np.abs(matrices - matrices.swapaxes(1, 2)).max(axis=(1, 2)) > 1e-8 * sizes, "is not symmetric")
    with suppress(np.linalg.LinAlgError):
        return TRIANGULAR, np.linalg.cholesky(matrices)[:, np.tri(matrices.shape[1], dtype=bool)]
    eigenvalues, vectors = np.linalg.eigh(matrices)
    is_indefinite = eigenvalues[:, 0] < -ROUNDED_EIGENVALUE * sizes
    lowest = eigenvalues[is_indefinite.argmax(), 0]
    refuse_any(is_indefinite, f"is not positive semidefinite: it has the eigenvalue {lowest:.3g}")
    return MATRIX, (vectors * np.sqrt(eigenvalues.clip(0))[:, None]).reshape(len(matrices), -1)


def apply_root(weighting: str, numbers: casadi.SX, error: casadi.SX) -> casadi.SX:
    if weighting == UNWEIGHTED:
        return error
    if weighting == MATRIX:
        return casadi.reshape(numbers, error.numel(), error.numel()) @ error
    if weighting == MATRIX_PARAMETER:
        return _traced_root(traced_weight(weighting, numbers, error.numel())) @ error
    if weighting == TRIANGULAR:
        return casadi.SX(casadi.Sparsity.upper(error.numel()), numbers) @ error
    return (numbers if weighting in (SCALAR, DIAGONAL) else casadi.sqrt(numbers)) * error


def traced_weight(weighting: str, numbers: casadi.SX, rows: int) -> casadi.SX:
    """W itself. Its root has no derivative where a weight is 0."""
    if weighting == MATRIX_PARAMETER:
        square = casadi.reshape(numbers, rows, rows)
        return (square + square.T) / 2
    if weighting in VECTOR_PARAMETERS:
        return casadi.diag(numbers * casadi.SX.ones(rows))
    root = casadi.horzcat(
        *(apply_root(weighting, numbers, unit) for unit in casadi.horzsplit(casadi.SX.eye(rows)))
    )
    return root.T @ root


def _traced_root(weight: casadi.SX) -> casadi.SX:
    """Cholesky's, with a row of zeros where the matrix is singular, and of NaN where it is indefinite."""
    size, rest = weight.size1(), casadi.SX(weight)
    root = casadi.SX(size, size)
    for k in range(size):
        pivot = rest[k, k]
        is_lost = (pivot <= LOST_PIVOT * weight[k, k]) * (pivot >= -NEGATIVE_PIVOT * casadi.trace(weight))
        root[k, k:] = rest[k, k:] * casadi.if_else(is_lost, 0.0, 1.0 / casadi.sqrt(pivot))
        rest -= root[k, :].T @ root[k, :]
    return root

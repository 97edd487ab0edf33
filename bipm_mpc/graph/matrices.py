"""Factors that are given as matrices. Rows of one length share their code, so none is traced."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from bipm_mpc.graph.arguments import Store, as_sparse
from bipm_mpc.graph.checks import GraphError, Reals, as_shaped
from bipm_mpc.graph.factors import Block, Factor, LinearRow, Sides
from bipm_mpc.graph.nodes import FIRST_CONSTANT, FIRST_PARAMETER, NodePart, is_variable
from bipm_mpc.graph.tracing import Shape, Tracer
from bipm_mpc.solvers.problem import Ints


class MatrixFactors:
    """Builds the factor `name` over `x`, a part or a list of parts laid end to end."""

    def __init__(self, store: Store, x: Any, name: str) -> None:
        self._store, self._name = store, name
        parts = x if isinstance(x, list | tuple) else [x]
        if not parts or not all(isinstance(part, NodePart) for part in parts):
            raise GraphError(f"factor '{name}' needs a variable or a list of variables, not {x!r:.60}")
        self._x = np.concatenate([store.own(part, f"the variable of '{name}'").ravel() for part in parts])
        if (self._x >= FIRST_PARAMETER).any():
            raise GraphError(
                f"factor '{name}' must be over variables, and not over a parameter or a quaternion"
            )
        self._neighbours = dict.fromkeys(part.name for part in parts)
        self._shape = parts[0].shape if len(parts) == 1 else self._x.shape

    def limits(self, matrix: Any, lower: Any, upper: Any, fixed_name: str) -> list[Factor]:
        """lower ≤ Ax ≤ upper, with A = I for None. Entries whose limits meet go to a second factor."""
        rows = self._rows_of(scipy.sparse.identity(len(self._x)) if matrix is None else matrix)
        shape = self._shape if matrix is None else rows.shape[:1]
        (low, low_at), (high, high_at) = (
            self._vector(limit, shape, f"the {side} limit", infinite=True)
            for side, limit in (
                ("lower", -np.inf if lower is None else lower),
                ("upper", np.inf if upper is None else upper),
            )
        )
        is_wrong = (low > high) | (low == np.inf) | (high == -np.inf)
        if is_wrong.any():
            at = is_wrong.argmax()
            raise GraphError(
                f"no number lies within the limits of '{self._name}' at entry {at}: {low[at]} and {high[at]}"
            )
        # A parameter's value is NaN here, and fails each comparison.
        is_empty, is_fixed = np.diff(rows.indptr) == 0, (low == high) | (low_at == high_at)
        fixed = np.flatnonzero(is_fixed & ~(is_empty & (low == 0)))
        below = np.flatnonzero(~(is_fixed | (low == -np.inf) | (is_empty & (low <= 0))))
        above = np.flatnonzero(~(is_fixed | (high == np.inf) | (is_empty & (high >= 0))))

        def factor(name: str, kind: str, sides: list[tuple[Ints, Ints, int]], partner: str | None) -> Factor:
            blocks, first = [], 0
            for chosen, limit, sign in sides:
                is_switched = kind == "inequality" and bool((limit < FIRST_CONSTANT).any())
                gain = (
                    self._store.switches(limit[chosen], sign)
                    if is_switched
                    else self._store.keep(np.full(1, float(sign)))
                )
                blocks += self._blocks(rows[chosen], limit[chosen], gain, is_switched, first)
                first += len(chosen)
            entry = np.concatenate([chosen for chosen, _, _ in sides])
            signs = np.concatenate([np.full(len(chosen), float(sign)) for chosen, _, sign in sides])
            return Factor(
                name, kind, tuple(self._neighbours), shape, tuple(blocks), Sides(entry, signs, partner)
            )

        equalities, inequalities = [(fixed, high_at, 1)], [(below, low_at, -1), (above, high_at, 1)]
        if not len(fixed):
            return [factor(self._name, "inequality", inequalities, None)]
        if not len(below) + len(above):
            return [factor(self._name, "equality", equalities, None)]
        return [
            factor(self._name, "inequality", inequalities, fixed_name),
            factor(fixed_name, "equality", equalities, None),
        ]

    def least_squares(self, matrix: Any, target: Any, weight: Any) -> Factor:
        rows, what = self._rows_of(matrix), f"the weight of factor '{self._name}'"
        shape = rows.shape[:1]
        weights = as_shaped(weight, shape, what, spread=True)
        if (weights < 0).any():
            raise GraphError(f"{what} is negative")
        _, targets = self._vector(target, shape, "the target")
        blocks = self._blocks(rows, targets, self._store.keep(np.sqrt(weights)), False, 0)
        return Factor(self._name, "cost", tuple(self._neighbours), shape, tuple(blocks))

    def quadratic(self, matrix: Any, slope: Any, tracer: Tracer) -> Factor:
        """½ xᵀPx + qᵀx, as one row for each product."""
        what, x = f"the matrix of factor '{self._name}'", self._x
        square = as_sparse(matrix, what)
        if square.shape != (len(x), len(x)):
            raise GraphError(f"{what} must have shape {(len(x), len(x))}, not {square.shape}")
        if abs(square - square.T).max() > 1e-8 * abs(square).max():
            raise GraphError(f"{what} is not symmetric; give both of its triangles")
        pairs = scipy.sparse.triu(square + square.T).tocoo()
        gains = self._store.keep(pairs.data * np.where(pairs.row == pairs.col, 0.25, 0.5))
        slopes, slopes_at = self._vector(slope, self._shape, "the linear term")
        blocks, first = [], 0
        for function, addresses in (
            (lambda gain, a, b: gain * a * b, np.column_stack([gains, x[pairs.row], x[pairs.col]])),
            (lambda gain, a: gain * a, np.column_stack([slopes_at, x])[slopes != 0]),
        ):
            if len(addresses):
                trace = tracer.trace(function, (Shape(1, 1),) * addresses.shape[1], self._name).trace
                blocks.append(Block(trace, addresses, first + np.arange(len(addresses))))
                first += len(addresses)
        return Factor(self._name, "objective", tuple(self._neighbours), (1,), tuple(blocks))

    def _rows_of(self, matrix: Any) -> scipy.sparse.csr_matrix:
        """The matrix with the variables' addresses for columns."""
        what = f"the matrix of factor '{self._name}'"
        rows = as_sparse(matrix, what)
        if rows.shape[1] != len(self._x):
            raise GraphError(f"{what} has {rows.shape[1]} columns, for {len(self._x)} variables")
        shape = rows.shape[0], self._x.max(initial=0) + 1
        rows = scipy.sparse.csr_matrix((rows.data, self._x[rows.indices], rows.indptr), shape)
        rows.sum_duplicates()
        return rows

    def _vector(
        self, given: Any, shape: tuple[int, ...], role: str, infinite: bool = False
    ) -> tuple[Reals, Ints]:
        """Its numbers, which are NaN for a parameter, and their addresses."""
        what = f"{role} of '{self._name}'"
        if not isinstance(given, NodePart):
            numbers = as_shaped(given, shape, what, spread=True, infinite=infinite).ravel()
            return numbers, self._store.keep(np.where(np.isinf(numbers), 0.0, numbers))
        addresses = self._store.own(given, what).reshape(given.shape)
        if is_variable(addresses).any() or given.shape not in ((1,), shape, shape[1:]):
            raise GraphError(f"{what} must be numbers, or a parameter of size 1 or of shape {shape}")
        self._neighbours[given.name] = None
        return np.full(shape, np.nan).ravel(), np.broadcast_to(addresses, shape).ravel()

    def _blocks(
        self, rows: scipy.sparse.csr_matrix, offsets: Ints, gains: Ints, is_switched: bool, first: int
    ) -> list[Block]:
        coefficients, lengths = self._store.keep(rows.data), np.diff(rows.indptr)
        ends = np.column_stack([offsets, np.broadcast_to(gains, len(offsets))])
        blocks = []
        for length in np.unique(lengths).tolist():
            chosen = np.flatnonzero(lengths == length)
            entries = rows.indptr[chosen, None] + np.arange(length)
            addresses = np.hstack([rows.indices[entries], coefficients[entries], ends[chosen]])
            blocks.append(Block(LinearRow(length, is_switched), addresses, first + chosen))
        return blocks

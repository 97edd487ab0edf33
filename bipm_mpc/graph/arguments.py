"""Finds the addresses of what a factor is given, and keeps the constants among it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from bipm_mpc.graph import weights
from bipm_mpc.graph.checks import GraphError, Reals, as_reals
from bipm_mpc.graph.losses import LOSSES
from bipm_mpc.graph.nodes import (
    FIRST_CONSTANT,
    FIRST_SWITCH,
    NodePart,
    Parameter,
    Variable,
    has_whole_quaternions,
    is_variable,
)
from bipm_mpc.graph.tracing import Shape
from bipm_mpc.solvers.problem import Ints


@dataclass(frozen=True)
class Each:
    rows: Any


def each(rows: Any) -> Each:
    """Make a batch of factors: the k-th gets `rows[k]`. It takes an array, a part, or a list of parts."""
    return Each(rows)


class Located(NamedTuple):
    """`addresses` has a row for each factor of a batch, or one row for them all."""

    addresses: Ints
    shape: Shape
    names: tuple[str, ...] = ()
    is_batch: bool = False


class Store:
    """One graph's constants and switches. It also tells that graph's parts from another's."""

    def __init__(self) -> None:
        self.token = object()
        self.constants: list[Reals] = [np.zeros(0)]
        self.limits: list[Ints] = [np.zeros((0, 2), np.int64)]
        self.frozen: list[Ints] = [np.zeros((0, 2), np.int64)]
        self._weights: dict[tuple[Any, ...], tuple[str, Located]] = {}
        self._next_constant, self._next_switch = FIRST_CONSTANT, FIRST_SWITCH

    def keep(self, numbers: Reals) -> Ints:
        self.constants.append(numbers.ravel())
        self._next_constant += numbers.size
        return np.arange(self._next_constant - numbers.size, self._next_constant).reshape(numbers.shape)

    def switches(self, limits: Ints, sign: int) -> Ints:
        """For each of these parameters, a number that is `sign` while it is finite, and otherwise 0."""
        self.limits.append(np.column_stack([limits, np.full(len(limits), sign)]))
        self._next_switch += len(limits)
        return np.arange(self._next_switch - len(limits), self._next_switch)

    def own(self, part: NodePart, what: str) -> Ints:
        if part.owner is not self.token:
            raise GraphError(f"{what}, '{part.name}', belongs to another graph")
        return part.addresses

    def locate(self, argument: Any, what: str) -> Located:
        if isinstance(argument, Variable | Parameter) and not argument.is_matrix:  # the commonest, and whole
            return Located(self.own(argument, what)[None], Shape(argument.size, 1), (argument.name,))
        if hasattr(argument, "tocsc"):  # asking SciPy would import its sparse matrices for every graph
            matrix = as_sparse(argument, what).tocsc()
            pattern = tuple(matrix.indptr.tolist()), tuple(matrix.indices.tolist())
            return Located(self.keep(matrix.data[None]), Shape(matrix.shape[0], matrix.shape[1], pattern))
        found, names = self._stacked(argument, what)
        if found.ndim > 3:
            raise GraphError(f"{what} has shape {found.shape[1:]}; it can be a matrix at most")
        count, rows, columns = (*found.shape, 1, 1)[:3]
        found = found.reshape(count, rows * columns, order="F")  # CasADi's
        if names and not has_whole_quaternions(found):
            raise GraphError(
                f"{what} splits a quaternion; pass a whole rotation or pose, and index it inside"
            )
        return Located(
            found if names else self.keep(found), Shape(rows, columns), names, isinstance(argument, Each)
        )

    def weigh(self, weight: Any, rows: int, what: str) -> tuple[str, Located]:
        found, names = self._stacked(weight, what)
        is_batch = isinstance(weight, Each)
        if not names:
            # Factors that are added one by one mostly share a few weights.
            key = None if is_batch else (rows, found.shape, found.tobytes())
            if key in self._weights:
                return self._weights[key]
            weighting, roots = weights.roots_of(found, rows, what)
            weighed = weighting, Located(self.keep(roots), Shape(roots.shape[1], 1), (), is_batch)
            return self._weights.setdefault(key, weighed) if key else weighed
        if is_variable(found).any() or found.shape[1:] not in ((), (1,), (rows,), (rows, rows)):
            raise GraphError(
                f"{what} must be numbers, or a parameter of size 1 or {rows}, or ({rows}, {rows})"
            )
        found = found.reshape(len(found), -1)
        by_size = {rows * rows: weights.MATRIX_PARAMETER, rows: weights.DIAGONAL_PARAMETER}
        weighting = weights.SCALAR_PARAMETER if found.shape[1] == 1 else by_size[found.shape[1]]
        return weighting, Located(found, Shape(found.shape[1], 1), names, is_batch)

    def locate_width(self, loss: Any, what: str) -> Located:
        if type(loss) not in LOSSES.values():
            raise GraphError(f"{what} must be Huber(width) or Cauchy(width), not {loss!r:.60}")
        found, names = self._stacked(loss.width, what)
        if found.size != len(found) or (is_variable(found) if names else found <= 0).any():
            raise GraphError(f"{what} needs a width that is one positive number or parameter")
        return self.locate(loss.width, what)

    def _stacked(self, argument: Any, what: str) -> tuple[Any, tuple[str, ...]]:
        """With a first axis along the batch: addresses and their nodes' names, or numbers and no name."""
        if isinstance(argument, NodePart):
            return self.own(argument, what).reshape(1, *argument.shape), (argument.name,)
        if not isinstance(argument, Each):
            if _has_parts(argument):
                raise GraphError(f"{what} is a list of variables; pass each as its own argument")
            return as_reals(argument, what)[None], ()
        found: np.ndarray
        names: tuple[str, ...] = ()
        rows = argument.rows
        if isinstance(rows, NodePart):
            found, names = self.own(rows, what), (rows.name,)
        elif not _has_parts(rows):
            found = as_reals(rows, what)
        elif all(isinstance(part, NodePart) and part.shape == rows[0].shape for part in rows):
            found = np.array([self.own(part, what).reshape(part.shape) for part in rows])
            names = tuple(dict.fromkeys(part.name for part in rows))
        else:
            raise GraphError(f"{what} must list parts of one size")
        if found.ndim == 0 or len(found) == 0:
            raise GraphError(f"{what} must have a row for each factor of the batch, and has none")
        return found, names


def _has_parts(argument: Any) -> bool:
    return isinstance(argument, list | tuple) and any(isinstance(item, NodePart) for item in argument)


def side_by_side(located: list[Located], name: str) -> Ints:
    """All the addresses of each factor of a batch."""
    counts = sorted({len(some.addresses) for some in located if some.is_batch})
    if len(counts) > 1:
        raise GraphError(
            f"factor '{name}' is given batches of different lengths: {counts[0]} and {counts[-1]}"
        )
    if not counts:
        return np.concatenate([some.addresses for some in located], axis=1)
    columns = [some.addresses if some.is_batch else some.addresses.repeat(counts[0], 0) for some in located]
    return np.concatenate(columns, axis=1)


def as_sparse(matrix: Any, what: str) -> scipy.sparse.csr_matrix:
    """A checked copy of a sparse or dense matrix, with no entry twice. A vector is one row."""
    if not scipy.sparse.issparse(matrix):
        matrix = as_reals(matrix, what)
    if matrix.ndim > 2:
        raise GraphError(f"{what} has shape {matrix.shape}; it can be a matrix at most")
    copy = scipy.sparse.csr_matrix(matrix if matrix.ndim == 2 else matrix.reshape(1, -1), copy=True)
    copy.data = as_reals(copy.data, what)
    copy.sum_duplicates()
    copy.eliminate_zeros()
    return copy

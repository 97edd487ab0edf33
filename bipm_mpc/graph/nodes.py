"""The nodes of a graph."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError

Reals = NDArray[np.float64]

# Until a graph is compiled, a number's address is its rank among its own kind plus one of these.
FIRST_PARAMETER = 1 << 40
FIRST_CONSTANT = 2 * FIRST_PARAMETER

KINDS = ("equality", "inequality", "cost", "objective")  # in the order of the solvers' rows


class GraphError(UserError):
    """A mistake in a graph or in its data. The message names the factor, variable or parameter."""


@dataclass(frozen=True, eq=False)
class Part:
    """Some entries of a variable or parameter, to pass to a factor."""

    name: str
    addresses: tuple[int, ...] = field(repr=False)
    owner: object = field(repr=False)

    @property
    def size(self) -> int:
        return len(self.addresses)

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Any) -> "Part":
        chosen: tuple[int, ...]
        try:
            if isinstance(index, int | np.integer):
                chosen = (self.addresses[index],)
            elif isinstance(index, slice):
                chosen = self.addresses[index]
            else:
                chosen = tuple(np.array(self.addresses)[index].ravel().tolist())
        except IndexError:
            raise PartIndexError(f"'{self.name}' has {self.size} entries, and none at [{index}]") from None
        return Part(self.name, chosen, self.owner)


class PartIndexError(GraphError, IndexError):
    """An IndexError too, so that a variable can be iterated and unpacked."""


@dataclass(frozen=True, eq=False)
class Variable(Part):
    """An unknown vector."""

    scale: Reals = field(repr=False)
    start: Reals = field(repr=False)


@dataclass(frozen=True, eq=False)
class Parameter(Part):
    """A vector that is given anew to each solve."""

    default: Reals | None = field(repr=False)


class Trace(NamedTuple):
    """A factor function as straight-line code. Its constants are inputs, after its arguments."""

    code: tuple[tuple[int, int, int, int], ...]
    inputs: int
    rows: int


@dataclass(frozen=True, eq=False)
class Factor:
    """`addresses` are those of the trace's inputs, then of the weight's root."""

    name: str
    kind: str
    neighbours: tuple[str, ...]
    trace: Trace = field(repr=False)
    weighting: str = field(repr=False)
    addresses: tuple[int, ...] = field(repr=False)

    @property
    def size(self) -> int:
        return self.trace.rows


def as_reals(values: Any, what: str) -> Reals:
    """Finite numbers as an array, or an error that names `what`."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise GraphError(f"{what} must be real numbers, not {values!r:.60}") from None
    if not np.isfinite(array).all():
        at = int(np.argmin(np.isfinite(array).ravel()))
        raise GraphError(f"{what} is not finite: entry {at} is {array.ravel()[at]}")
    return array


def as_vector(values: Any, size: int, what: str, spread: bool = False) -> Reals:
    """Exactly `size` finite numbers. With `spread`, one number stands for all."""
    array = as_reals(values, what)
    if spread and array.ndim == 0:
        return np.full(size, array)
    if array.size != size or max(array.shape, default=1) != size:
        raise GraphError(f"{what} must have shape ({size},), not {array.shape}")
    return array.ravel()

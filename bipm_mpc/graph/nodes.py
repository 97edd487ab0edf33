"""Variables and parameters, and the parts of them that factors read."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bipm_mpc.graph.checks import GraphError, Reals, as_shaped
from bipm_mpc.graph.lie import SO3, LieGroup, norms_of
from bipm_mpc.solvers.problem import Ints

# Until a graph is compiled, a number's address is its rank among its own kind plus one of these.
FIRST_PARAMETER = 1 << 40
FIRST_CONSTANT = 2 * FIRST_PARAMETER
FIRST_SWITCH = 3 * FIRST_PARAMETER  # see solvers/core/data.py
# The solvers hold a rotation as a rotation vector. Entry k of its quaternion has rank 4 × its first slot + k.
FIRST_QUATERNION = 4 * FIRST_PARAMETER

Size = int | LieGroup | tuple[int, int | LieGroup]


@dataclass(frozen=True, eq=False)
class NodePart:
    """Some entries of a variable or parameter, to pass to a factor. It is indexed as an array is."""

    name: str
    addresses: Ints = field(repr=False)
    owner: object = field(repr=False)
    # Entries of a vector stay a vector under an index with two axes; only `each` looks at those.
    is_matrix: bool = field(default=False, repr=False, kw_only=True)

    @property
    def size(self) -> int:
        return self.addresses.size

    @property
    def shape(self) -> tuple[int, ...]:
        return self.addresses.shape if self.is_matrix else (self.size,)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> "NodePart":
        try:
            chosen = np.atleast_1d(self.addresses.reshape(self.shape)[index])
        except IndexError:
            entries = "×".join(map(str, self.shape))
            raise PartIndexError(f"'{self.name}' has {entries} entries, and none at [{index}]") from None
        return NodePart(self.name, chosen, self.owner, is_matrix=self.is_matrix and chosen.ndim > 1)


class PartIndexError(GraphError, IndexError):
    """An IndexError too, so that a variable can be iterated and unpacked."""


@dataclass(frozen=True, eq=False)
class Variable(NodePart):
    """An unknown. `scale` has an entry for each of its slots in the solver, NaN where none is given."""

    scale: Reals = field(repr=False)
    start: Reals = field(repr=False)
    first_slot: int = field(repr=False)
    group: LieGroup | None = None

    def stored(self, values: Any) -> Reals:
        """Checked values, as the solvers hold them."""
        return as_stored(
            _as_start(values, self.shape, self.group, self.name).flatten(), self.addresses.ravel()
        )


@dataclass(frozen=True, eq=False)
class Parameter(NodePart):
    """Numbers that are given anew to each solve."""

    default: Reals | None = field(repr=False)


def new_variable(name: str, size: Size, scale: Any, start: Any, first: int, owner: object) -> Variable:
    shape, group = _shape_of(name, size)
    slots_shape = (*shape[:-1], group.dimension) if group else shape
    addresses = np.arange(first, first + math.prod(slots_shape)).reshape(slots_shape)
    if scale is None:
        scales = np.full(slots_shape, np.nan)
    else:
        scales = as_shaped(scale, slots_shape, f"the scale of '{name}'", spread=True)
        if np.count_nonzero(scales <= 0):
            raise GraphError(f"the scale of '{name}' must be positive")
    if group and (scale is None or np.ndim(scale) == 0):
        scales[..., group.translations :] = 1.0  # a radian
    if group and group.has_quaternion:
        quaternions = 4 * addresses[..., -3, None] + np.arange(FIRST_QUATERNION, FIRST_QUATERNION + 4)
        addresses = np.concatenate([addresses[..., :-3], quaternions], axis=-1)
    if start is None:
        starts = np.full(shape, group.identity) if group else np.zeros(shape)
    else:
        starts = _as_start(start, shape, group, name, spread=True)
    return Variable(name, addresses, owner, scales.ravel(), starts, first, group, is_matrix=len(shape) > 1)


def _as_start(
    values: Any, shape: tuple[int, ...], group: LieGroup | None, name: str, spread: bool = False
) -> Reals:
    array = as_shaped(values, shape, f"the start of '{name}'", spread)
    if group and group.has_quaternion and np.count_nonzero(abs(norms_of(array[..., -4:]) - 1.0) > 0.1):
        raise GraphError(f"the start of '{name}' must end in a unit quaternion, in the order x, y, z, w")
    return array


def as_stored(numbers: Reals, addresses: Ints) -> Reals:
    """With a rotation vector for each quaternion. It writes over `numbers`."""
    in_quaternion = addresses >= FIRST_QUATERNION
    if not np.count_nonzero(in_quaternion):
        return numbers
    places, is_kept = in_quaternion.nonzero()[0].reshape(-1, 4), np.ones(len(numbers), bool)
    numbers[places[:, :3]] = SO3.log(numbers[places] / norms_of(numbers[places]))
    is_kept[places[:, 3]] = False
    return numbers[is_kept]


def new_parameter(name: str, size: Size, default: Any, first: int, owner: object) -> Parameter:
    shape, _ = _shape_of(name, size)
    if default is not None:
        default = as_shaped(default, shape, f"the default of '{name}'", spread=True, infinite=True)
    addresses = np.arange(first, first + math.prod(shape)).reshape(shape)
    return Parameter(name, addresses, owner, default, is_matrix=len(shape) > 1)


def _shape_of(name: str, size: Any) -> tuple[tuple[int, ...], LieGroup | None]:
    axes = size if isinstance(size, tuple) and 1 <= len(size) <= 2 else (size,)
    group = axes[-1] if isinstance(axes[-1], LieGroup) else None
    shape = (*axes[:-1], group.size) if group else axes
    if not all(isinstance(length, int | np.integer) and length >= 1 for length in shape):
        raise GraphError(
            f"the size of '{name}' must be a whole number from 1, a group such as SE2, "
            f"or a count and one of those, not {size!r}"
        )
    return tuple(map(int, shape)), group


def is_variable(addresses: Ints) -> Any:
    return (addresses < FIRST_PARAMETER) | (addresses >= FIRST_QUATERNION)


def has_whole_quaternions(addresses: Ints) -> bool:
    """Whether, along the last axis, each quaternion's four entries stand together and in order."""
    entries = np.count_nonzero(addresses >= FIRST_QUATERNION)
    if not entries:
        return True
    later = addresses[..., 1:]
    follows = (later - addresses[..., :-1] == 1) & (later & (FIRST_QUATERNION + 3) > FIRST_QUATERNION)
    return bool(4 * np.count_nonzero(follows) == 3 * entries)


def quaternion_entries(x: Reals, addresses: Ints) -> Reals:
    first, entry = np.divmod(addresses - FIRST_QUATERNION, 4)
    firsts, which = np.unique(first, return_inverse=True)
    return SO3.exp(x[firsts[:, None] + np.arange(3)])[which, entry]

"""Rotations and poses. Every operation works on traced vectors, and on arrays with an element in each row.

An element is a plain vector: [θ], [x, y, θ], [qx, qy, qz, qw] or [x, y, z, qx, qy, qz, qw]. A tangent has
its translation first too. The underscored methods work on lists of entries.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np

from bipm_mpc.graph.checks import GraphError, Reals
from bipm_mpc.graph.fingerprint import Pure

# Geometry on vectors held as lists of entries, each of which is a traced value or an array.

Entries = list[Any]

SMALL_SQUARE = 1e-3  # of an angle, under which a series stands in for a quotient that would be 0/0


def is_traced(entries: Sequence[Any]) -> bool:
    return any(isinstance(entry, casadi.SX) for entry in entries)


def split(vector: Any) -> Entries:
    if isinstance(vector, list | tuple) and is_traced(vector):
        vector = casadi.vertcat(*vector)
    if isinstance(vector, casadi.SX):
        return list(casadi.vertsplit(casadi.vec(vector)))
    array = np.atleast_1d(np.asarray(vector, np.float64))
    return list(array.transpose(-1, *range(array.ndim - 1)).copy())


def joined(entries: Entries) -> Any:
    if is_traced(entries):
        return casadi.vertcat(*entries)
    array = np.empty((*np.broadcast(*entries).shape, len(entries)))
    for k, entry in enumerate(entries):
        array[..., k] = entry
    return array


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    return (casadi.if_else if isinstance(condition, casadi.SX) else np.where)(condition, then, otherwise)


def wrapped(angle: Any) -> Any:
    """From −π up to π."""
    return angle - math.tau * np.floor(angle / math.tau + 0.5)


def dot(a: Entries, b: Entries) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Entries, b: Entries) -> Entries:
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def complex_product(real: Any, imaginary: Any, point: Entries) -> Entries:
    return [real * point[0] - imaginary * point[1], imaginary * point[0] + real * point[1]]


def swept(axis: Entries, point: Entries, first: Any, second: Any) -> Entries:
    """(I + first K + second K²) point, where K is the cross product with the axis."""
    once = cross(axis, point)
    twice = cross(axis, once)
    return [point[k] + first * once[k] + second * twice[k] for k in range(3)]


def even(square: Any, series: Sequence[float], function: Callable[[Any], Any]) -> Any:
    """An even function from its argument's square, with derivatives that stay finite at 0."""
    is_small, near_zero = square < SMALL_SQUARE, series[-1]
    for coefficient in series[-2::-1]:
        near_zero = coefficient + square * near_zero
    return where(is_small, near_zero, function(np.sqrt(np.fmax(square, SMALL_SQUARE / 2))))


def sinc(square: Any) -> Any:
    return even(square, (1, -1 / 6, 1 / 120, -1 / 5040), lambda angle: np.sin(angle) / angle)


def unbending(square: Any) -> Any:
    """(1 − θ/2 cot θ/2) / θ², of θ²."""
    series = (1 / 12, 1 / 720, 1 / 30240, 1 / 1209600)
    return even(square, series, lambda angle: (1.0 - 0.5 * angle / np.tan(0.5 * angle)) / angle**2)


class LieGroup(Pure, ABC):
    name: str
    identity: tuple[float, ...]
    dimension: int  # of a tangent
    translations: int  # how many of the entries, and of a tangent's, are a position
    space: int  # the size of a point
    has_quaternion: bool

    @property
    def size(self) -> int:
        return len(self.identity)

    def exp(self, tangent: Any) -> Any:
        return joined(self._exp(self._split(tangent, self.dimension)))

    def log(self, element: Any) -> Any:
        return joined(self._log(self._split(element)))

    def inverse(self, element: Any) -> Any:
        return joined(self._inverse(self._split(element)))

    def compose(self, a: Any, b: Any) -> Any:
        return joined(self._compose(self._split(a), self._split(b)))

    def between(self, a: Any, b: Any) -> Any:
        """a⁻¹b, which is b as seen from a."""
        return joined(self._between(self._split(a), self._split(b)))

    def act(self, element: Any, point: Any) -> Any:
        """A point of the element's own frame, in the outer frame."""
        return joined(self._act(self._split(element), self._split(point, self.space)))

    def prior_error(self, element: Any, measured: Any) -> Any:
        """Log(measured⁻¹ element)."""
        return joined(self._log(self._between(self._split(measured), self._split(element))))

    def between_error(self, a: Any, b: Any, measured: Any) -> Any:
        """Log(measured⁻¹ a⁻¹ b)."""
        seen = self._between(self._split(a), self._split(b))
        return joined(self._log(self._between(self._split(measured), seen)))

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> str:
        return self.name

    def _split(self, vector: Any, size: int | None = None) -> Entries:
        entries = split(vector)
        if len(entries) != (size or self.size):
            raise GraphError(f"{self} needs {size or self.size} numbers here, not {len(entries)}")
        return entries

    def _between(self, a: Entries, b: Entries) -> Entries:
        return self._compose(self._inverse(a), b)

    @abstractmethod
    def _exp(self, tangent: Entries) -> Entries: ...
    @abstractmethod
    def _log(self, a: Entries) -> Entries: ...
    @abstractmethod
    def _inverse(self, a: Entries) -> Entries: ...
    @abstractmethod
    def _compose(self, a: Entries, b: Entries) -> Entries: ...
    @abstractmethod
    def _act(self, a: Entries, point: Entries) -> Entries: ...


class _Angles(LieGroup):
    name, identity, dimension, translations, space, has_quaternion = "SO2", (0.0,), 1, 0, 2, False

    def _exp(self, tangent: Entries) -> Entries:
        return [wrapped(tangent[0])]

    def _log(self, a: Entries) -> Entries:
        return [wrapped(a[0])]

    def _inverse(self, a: Entries) -> Entries:
        return [-a[0]]

    def _compose(self, a: Entries, b: Entries) -> Entries:
        return [wrapped(a[0] + b[0])]

    def _act(self, a: Entries, point: Entries) -> Entries:
        return complex_product(np.cos(a[0]), np.sin(a[0]), point)

    def _bend(self, turn: Entries, velocity: Entries) -> Entries:
        """Where a body ends that keeps this velocity in its own frame while it turns."""
        half = 0.5 * turn[0]
        chord = sinc(half * half)
        return complex_product(chord * np.cos(half), chord * np.sin(half), velocity)

    def _unbend(self, turn: Entries, position: Entries) -> Entries:
        return complex_product(1.0 - turn[0] ** 2 * unbending(turn[0] ** 2), -0.5 * turn[0], position)


class _Quaternions(LieGroup):
    name, identity, dimension, translations, space, has_quaternion = (
        "SO3",
        (0.0, 0.0, 0.0, 1.0),
        3,
        0,
        3,
        True,
    )

    def _exp(self, tangent: Entries) -> Entries:
        square = 0.25 * dot(tangent, tangent)
        gain = 0.5 * sinc(square)
        return [
            *(gain * entry for entry in tangent),
            even(square, (1, -1 / 2, 1 / 24, -1 / 720, 1 / 40320), np.cos),
        ]

    def _log(self, a: Entries) -> Entries:
        sign = where(a[3] < 0.0, -1.0, 1.0)
        arcsine = (1, 1 / 6, 3 / 40, 5 / 112, 35 / 1152)
        gain = (
            2.0 * sign * even(dot(a[:3], a[:3]), arcsine, lambda sine: np.arctan2(sine, sign * a[3]) / sine)
        )
        return [gain * entry for entry in a[:3]]

    def _inverse(self, a: Entries) -> Entries:
        return [-a[0], -a[1], -a[2], a[3]]

    def _compose(self, a: Entries, b: Entries) -> Entries:
        across = cross(a, b)
        return [*(a[3] * b[k] + b[3] * a[k] + across[k] for k in range(3)), a[3] * b[3] - dot(a[:3], b[:3])]

    def _act(self, a: Entries, point: Entries) -> Entries:
        return swept(a, point, 2.0 * a[3], 2.0)

    def _bend(self, turn: Entries, velocity: Entries) -> Entries:
        square = dot(turn, turn)
        second = even(square, (1 / 6, -1 / 120, 1 / 5040, -1 / 362880), lambda a: (a - np.sin(a)) / a**3)
        return swept(turn, velocity, 0.5 * sinc(0.25 * square) ** 2, second)

    def _unbend(self, turn: Entries, position: Entries) -> Entries:
        return swept(turn, position, -0.5, unbending(dot(turn, turn)))


class _Poses(LieGroup):
    def __init__(self, name: str, rotations: _Angles | _Quaternions) -> None:
        self.name, self.rotations, self.has_quaternion = name, rotations, rotations.has_quaternion
        self.space = self.translations = rotations.space
        self.identity = (0.0,) * self.space + rotations.identity
        self.dimension = self.space + rotations.dimension

    def _exp(self, tangent: Entries) -> Entries:
        turn = tangent[self.space :]
        return self.rotations._bend(turn, tangent[: self.space]) + self.rotations._exp(turn)

    def _log(self, a: Entries) -> Entries:
        turn = self.rotations._log(a[self.space :])
        return self.rotations._unbend(turn, a[: self.space]) + turn

    def _inverse(self, a: Entries) -> Entries:
        return self._between(a, list(self.identity))

    def _compose(self, a: Entries, b: Entries) -> Entries:
        return self._act(a, b[: self.space]) + self.rotations._compose(a[self.space :], b[self.space :])

    def _between(self, a: Entries, b: Entries) -> Entries:
        # Subtracting first keeps the digits of positions that are far from the origin.
        back, offset = self.rotations._inverse(a[self.space :]), [b[k] - a[k] for k in range(self.space)]
        return self.rotations._act(back, offset) + self.rotations._compose(back, b[self.space :])

    def _act(self, a: Entries, point: Entries) -> Entries:
        return [a[k] + entry for k, entry in enumerate(self.rotations._act(a[self.space :], point))]


SO2, SO3 = _Angles(), _Quaternions()
SE2, SE3 = _Poses("SE2", SO2), _Poses("SE3", SO3)
GROUPS: dict[str, LieGroup] = {group.name: group for group in (SO2, SE2, SO3, SE3)}


def norms_of(vectors: Reals) -> Reals:
    return np.hypot.reduce(vectors, axis=-1, keepdims=True)

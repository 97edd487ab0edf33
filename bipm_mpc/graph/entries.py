"""Geometry on vectors held as lists of entries, each of which is a traced value or an array."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np

Entries = list[Any]

SMALL_SQUARE = 1e-3  # of an angle, under which a series stands in for a quotient that would be 0/0


def is_traced(entries: Sequence[Any]) -> bool:
    return any(isinstance(entry, casadi.SX) for entry in entries)


def split(vector: Any) -> Entries:
    if isinstance(vector, list | tuple) and is_traced(vector):
        vector = casadi.vertcat(*vector)
    if isinstance(vector, casadi.SX):
        return list(casadi.vertsplit(casadi.vec(vector)))
    return list(np.moveaxis(np.atleast_1d(np.asarray(vector, np.float64)), -1, 0).copy())


def joined(entries: Entries) -> Any:
    if is_traced(entries):
        return casadi.vertcat(*entries)
    return np.stack(np.broadcast_arrays(*entries), axis=-1)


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

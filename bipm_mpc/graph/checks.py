"""Checks on the numbers that a user gives."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError

Reals = NDArray[np.float64]


class GraphError(UserError):
    """A mistake in a graph or in its data. The message names the factor, variable or parameter."""


def as_reals(values: Any, what: str, infinite: bool = False) -> Reals:
    """Numbers as an array, or an error that names `what`. They must be finite, unless `infinite`."""
    try:
        array = np.array(values)
        if array.dtype.kind == "c":
            raise TypeError
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise GraphError(f"{what} must be real numbers, not {values!r:.60}") from None
    is_good = ~np.isnan(array) if infinite else np.isfinite(array)
    if np.count_nonzero(is_good) < array.size:
        at = int(np.argmin(is_good.ravel()))
        raise GraphError(f"{what} is not finite: entry {at} is {array.ravel()[at]}")
    return array


def as_shaped(
    values: Any, shape: tuple[int, ...], what: str, spread: bool = False, infinite: bool = False
) -> Reals:
    """Numbers of this shape. With `spread`, one number or one row stands for all."""
    array = as_reals(values, what, infinite)
    if array.shape == shape:
        return array
    if spread and array.shape in ((), shape[1:]):
        return np.full(shape, array)
    if [length for length in array.shape if length != 1] != [length for length in shape if length != 1]:
        raise GraphError(f"{what} must have shape {shape}, not {array.shape}")
    return array.reshape(shape)


def as_vector(values: Any, size: int, what: str, spread: bool = False) -> Reals:
    """Exactly `size` finite numbers."""
    return as_shaped(values, (size,), what, spread)

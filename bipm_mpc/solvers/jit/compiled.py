"""Compiles kernels outside the solvers, whose data are NumPy records that read like dataclasses."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from bipm_mpc.solvers.jit.code_cache import SourceKeyedCache
from bipm_mpc.solvers.jit.compiler import INTERPRETED, machine_code


def records(kind: type, count: int) -> NDArray[Any]:
    """Zeroed records with the fields of the dataclass `kind`, which a kernel reads and writes by name."""
    return np.zeros(count, _dtype_of(kind))


def _dtype_of(kind: Any) -> np.dtype:
    if not is_dataclass(kind):
        return np.dtype(kind)
    return np.dtype((np.record, [(field.name, _dtype_of(field.type)) for field in fields(kind)]), align=True)


def zeroed(kind: Any) -> Any:
    """A named tuple of floats, all 0, as an example for `compiled`."""
    return kind._make([0.0] * len(kind._fields))


def compiled(function: Callable[..., Any], *examples: Any) -> Callable[..., Any]:
    """Machine code for arguments of exactly the types of `examples`, from the cache if it is there."""
    if INTERPRETED:
        return function
    return machine_code(
        function, tuple(map(numba.typeof, examples)), SourceKeyedCache(function, "controller")
    )

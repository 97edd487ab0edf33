"""The controller's kernels that Python calls."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, cast

import numpy as np
from numba.extending import overload

from bipm_mpc.solvers.jit.code_cache import SourceKeyedCache
from bipm_mpc.solvers.jit.compiler import FLAGS, INTERPRETED, FunctionT, kernel, machine_code
from bipm_mpc.solvers.jit.second_core import modules_with_entries
from bipm_mpc.solvers.jit.structs import numba_type

_loaders: list[Callable[[], Any]] = []


def entry(function: FunctionT) -> FunctionT:
    """A call runs the machine code of this function, or struct's method, and of all that it calls.

    It takes every argument by position, and nothing checks that each has just the annotated type.
    """
    if INTERPRETED:
        return cast(FunctionT, np.errstate(all="ignore")(function))

    @cache
    def load() -> Callable[..., Any]:
        signature = tuple(map(numba_type, _argument_types(function)))
        return machine_code(function, signature, SourceKeyedCache(function, "controller"))

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return load()(*arguments)

    _loaders.append(load)
    modules_with_entries.add(function.__module__)
    return cast(FunctionT, call)


def load_entries(from_the_last: bool = False) -> None:
    """Have every entry's machine code ready, so that no first call waits for it."""
    for load in reversed(_loaders) if from_the_last else _loaders:
        load()


def _argument_types(function: Any) -> list[Any]:
    annotations = [kind for name, kind in function.__annotations__.items() if name != "return"]
    is_method = function.__code__.co_varnames[:1] == ("self",)
    owner = function.__qualname__.partition(".")[0]
    return [function.__globals__[owner], *annotations] if is_method else annotations


@overload(bisect_left, jit_options=cast(Any, FLAGS), strict=False)
def _bisect_left(values: Any, x: Any) -> Any:
    return lambda values, x: _count_before(values, x, False)


@overload(bisect_right, jit_options=cast(Any, FLAGS), strict=False)
def _bisect_right(values: Any, x: Any) -> Any:
    return lambda values, x: _count_before(values, x, True)


@kernel
def _count_before(values: Any, x: float, or_at: bool) -> int:
    """Numba has no `bisect`."""
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        is_before = values[middle] < x or (or_at and values[middle] == x)
        low, high = (middle + 1, high) if is_before else (low, middle)
    return low

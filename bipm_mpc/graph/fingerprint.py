"""Tells when two factor functions must compute the same thing, so that one trace serves both."""

from collections.abc import Hashable, Iterator
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

LARGEST_ARRAY = 64
DEEPEST_CALL = 4


class _Opaque(Exception):
    """The value could change unseen between two calls."""


def fingerprint(function: Any) -> Hashable | None:
    """The function's code with every value that it captures now; None if those cannot all be known."""
    try:
        return _of(function, DEEPEST_CALL)
    except (_Opaque, ValueError):  # ValueError: a closure's cell is still empty
        return None


def _of(value: Any, depth: int) -> Hashable:
    if isinstance(value, FunctionType) and depth > 0:
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        names = sorted(set(_names(value.__code__)))
        used = [value.__globals__[name] for name in names if name in value.__globals__]
        captured = [*cells, *used, value.__defaults__, *(value.__kwdefaults__ or {}).values()]
        return value.__code__, tuple(_of(item, depth - 1) for item in captured)
    if value is None or isinstance(value, int | float | str | np.number | np.ufunc):
        return type(value).__name__, value
    if isinstance(value, BuiltinFunctionType):
        return _of(value.__self__, depth), value
    if isinstance(value, ModuleType) and value.__name__.partition(".")[0] in (
        "casadi",
        "numpy",
        "math",
        "builtins",
    ):
        return value
    if isinstance(value, tuple | list) and len(value) <= LARGEST_ARRAY:
        return type(value), tuple(_of(item, depth) for item in value)
    if isinstance(value, np.ndarray) and value.size <= LARGEST_ARRAY and value.dtype != object:
        return value.shape, value.dtype.str, value.tobytes()
    raise _Opaque


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)

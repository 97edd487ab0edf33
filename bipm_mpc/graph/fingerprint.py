"""Tells when two factor functions must compute the same thing, so that one trace serves both.

That is certain only if all that the function can reach is known to be pure. Anything else is traced anew.
"""

import builtins
import dis
import math
from collections.abc import Hashable
from functools import lru_cache
from types import CodeType, FunctionType, MethodType
from typing import Any

import casadi
import numpy as np

LARGEST_ARRAY = 64
DEEPEST_CALL = 4

_LIBRARIES = (np, casadi, math)
_PURE_BUILTINS = "abs enumerate float int len list max min pow range reversed slice sum tuple zip"
_PURE_OF_LIBRARIES = """
    pi e tau inf array asarray zeros ones eye arange linspace diag stack concatenate hstack vstack sum dot
    cross T shape size reshape append linalg norm SX DM vertcat horzcat vertsplit vec numel sum1 sum2 sumsqr
    norm_2 mtimes bilin if_else logic_and logic_or logic_not erf asin acos atan atan2 asinh acosh atanh
    inverse compose between act prior_error between_error identity
"""
# What may follow a dot. No way leads from these to a generator, a clock, a file or another module.
_PURE_NAMES = {
    *_PURE_OF_LIBRARIES.split(),
    *(n for n, item in vars(np).items() if isinstance(item, np.ufunc)),
}
_PURE_OBJECTS = {
    id(item): item
    for item in (
        *_LIBRARIES,
        *(vars(builtins)[name] for name in _PURE_BUILTINS.split()),
        *(vars(library)[name] for library in _LIBRARIES for name in _PURE_NAMES & vars(library).keys()),
    )
}
_SIDE_EFFECTS = ("IMPORT_", "STORE_GLOBAL", "STORE_ATTR", "DELETE_GLOBAL", "DELETE_ATTR", "LOAD_BUILD_CLASS")


class Pure:
    """One of the library's own objects, which never changes and whose methods only compute."""


class _Opaque(Exception):
    """Two calls could differ unseen."""


def fingerprint(function: Any) -> Hashable | None:
    """The function's code with every value that it captures now; None if its result could still differ."""
    try:
        return _of(function, DEEPEST_CALL)
    except (_Opaque, ValueError):  # ValueError: a closure's cell is still empty
        return None


def _of(value: Any, depth: int) -> Any:
    if value is None or type(value) in (bool, int, float, str) or isinstance(value, np.number):
        return type(value), repr(value)  # which tells 0.0 from -0.0
    if id(value) in _PURE_OBJECTS:
        return id(value)
    if isinstance(value, Pure) and type(value).__module__.startswith("bipm_mpc."):
        return value
    if depth < 0:
        raise _Opaque
    if isinstance(value, MethodType) and isinstance(value.__self__, Pure):
        return _of(value.__self__, depth), value.__func__
    if isinstance(value, FunctionType) and not vars(value):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        used = [value.__globals__.get(name, vars(builtins).get(name)) for name in _globals(value.__code__)]
        captured = [*cells, *used, value.__defaults__, *(value.__kwdefaults__ or {}).values()]
        return value.__code__, tuple(_of(item, depth - 1) for item in captured)
    if type(value) in (tuple, list) and len(value) <= LARGEST_ARRAY:
        return type(value), tuple(_of(item, depth - 1) for item in value)
    if type(value) is np.ndarray and value.size <= LARGEST_ARRAY and value.dtype.kind in "biuf":
        return value.shape, value.dtype.str, value.tobytes()
    raise _Opaque


def _globals(code: CodeType) -> tuple[str, ...]:
    names = _globals_if_pure(code)
    if names is None:
        raise _Opaque
    return names


@lru_cache(maxsize=1024)
def _globals_if_pure(code: CodeType) -> tuple[str, ...] | None:
    names: list[str] = []
    for instruction in dis.get_instructions(code):
        if instruction.opname.startswith(_SIDE_EFFECTS):
            return None
        if instruction.opname == "LOAD_GLOBAL":
            names.append(instruction.argval)
        elif instruction.opcode in dis.hasname and instruction.argval not in _PURE_NAMES:
            return None
    for inner in (_globals_if_pure(item) for item in code.co_consts if isinstance(item, CodeType)):
        if inner is None:
            return None
        names += inner
    return tuple(dict.fromkeys(names))

"""Eight reals as one value, for dense loops too short for the compiler to vectorise well.

The width is fixed, so sums come out the same on any processor; a narrower one takes several instructions.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from bipm_mpc.solvers.jit.compiler import INTERPRETED

WIDTH = 8

Lanes = NDArray[np.float64]  # as the interpreter has them; they support +, - and *

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def aligned_zeros(length: int) -> NDArray[np.float64]:
    """An array whose lanes do not straddle cache lines."""
    room = np.zeros(length + WIDTH)
    return room[-(room.ctypes.data // room.itemsize) % WIDTH :][:length]


class _LanesType(types.Type):
    pass


_lanes = _LanesType("bipm_mpc.Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _define_operator(function: Any, instruction: str) -> None:
    type_callable(function)(lambda _context: lambda left, right: _lanes if left == right == _lanes else None)

    @lower_builtin(function, _lanes, _lanes)
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])


for _function, _instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _define_operator(_function, _instruction)


def _address(builder: Any, array: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(array, [at]), _VECTOR.as_pointer())


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order))


@intrinsic
def _load(_typing_context: Any, array: Any, _at: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_address(builder, *arguments), align=8)

    return _lanes(array, types.intp), emit


@intrinsic
def _store(_typing_context: Any, array: Any, _at: Any, _values: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(builder, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _lanes), emit


@intrinsic
def _spread(_typing_context: Any, _value: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), arguments[0], ir.IntType(32)(0))
        return _shuffled(builder, first, [0] * WIDTH)

    return _lanes(types.float64), emit


@intrinsic
def _total(_typing_context: Any, _values: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        (sums,) = arguments
        for half in (4, 2, 1):
            sums = builder.fadd(sums, _shuffled(builder, sums, [lane ^ half for lane in range(WIDTH)]))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(_lanes), emit


def _load_slice(array: Lanes, at: int) -> Lanes:
    return array[at + np.arange(WIDTH)]


def _store_slice(array: Lanes, at: int, values: Lanes) -> None:
    array[at + np.arange(WIDTH)] = values


load = cast(Callable[[Lanes, int], Lanes], _load_slice if INTERPRETED else _load)
store = cast(Callable[[Lanes, int, Lanes], None], _store_slice if INTERPRETED else _store)
spread = cast(Callable[[float], Lanes], (lambda value: np.full(WIDTH, value)) if INTERPRETED else _spread)
total = cast(Callable[[Lanes], float], np.sum if INTERPRETED else _total)

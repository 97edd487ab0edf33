"""Eight reals as one value, for loops that are too short or too scattered for the compiler to vectorise.

The width is fixed, so sums come out the same on any processor; a narrower one takes several instructions.
Each function here is plain NumPy to Python, and the instructions above it to a kernel.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from bipm_mpc.solvers.jit.compiler import FunctionT

WIDTH = 8

Lanes = NDArray[np.float64]  # they support +, -, * and /

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_LANE = ir.IntType(32)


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


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")

_REAL, _REALS, _INDICES = types.float64, types.CPointer(types.float64), types.CPointer(types.int32)


def _compiled_as(emit: Callable[..., Any], signature: Any) -> Callable[[FunctionT], FunctionT]:
    def register(function: FunctionT) -> FunctionT:
        class Typing(AbstractTemplate):
            key = function

            def generic(self, _arguments: Any, _keywords: Any) -> Any:
                return signature

        infer_global(function, types.Function(Typing))

        @lower_builtin(function, *signature.args)
        def lower(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            value = emit(builder, *arguments)
            return context.get_dummy_value() if signature.return_type == types.none else value

        return function

    return register


def _address(builder: Any, array: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(array, [at]), _VECTOR.as_pointer())


@_compiled_as(
    lambda builder, array, at: builder.load(_address(builder, array, at), align=8), _lanes(_REALS, types.intp)
)
def load(array: Lanes, at: int) -> Lanes:
    return array[at + np.arange(WIDTH)]


def _store(builder: Any, array: Any, at: Any, values: Any) -> None:
    builder.store(values, _address(builder, array, at), align=8)


@_compiled_as(_store, types.none(_REALS, types.intp, _lanes))
def store(array: Lanes, at: int, values: Lanes) -> None:
    array[at + np.arange(WIDTH)] = values


def _addresses(builder: Any, array: Any, places: Any, at: Any) -> list[Any]:
    first = builder.gep(places, [at])
    return [builder.gep(array, [builder.load(builder.gep(first, [_LANE(lane)]))]) for lane in range(WIDTH)]


def _gather(builder: Any, *arguments: Any) -> Any:
    lanes = ir.Constant(_VECTOR, None)
    for lane, address in enumerate(_addresses(builder, *arguments)):
        lanes = builder.insert_element(lanes, builder.load(address), _LANE(lane))
    return lanes


@_compiled_as(_gather, _lanes(_REALS, _INDICES, types.intp))
def gather(array: Lanes, places: NDArray[np.int32], at: int) -> Lanes:
    return array[places[at + np.arange(WIDTH)]]


def _scatter(builder: Any, array: Any, places: Any, at: Any, values: Any) -> None:
    for lane, address in reversed(list(enumerate(_addresses(builder, array, places, at)))):
        builder.store(builder.extract_element(values, _LANE(lane)), address)


@_compiled_as(_scatter, types.none(_REALS, _INDICES, types.intp, _lanes))
def scatter(array: Lanes, places: NDArray[np.int32], at: int, values: Lanes) -> None:
    """Of two lanes for one place, the first is kept."""
    for lane in reversed(range(WIDTH)):
        array[places[at + lane]] = values[lane]


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.Constant(ir.VectorType(_LANE, WIDTH), order))


def _spread(builder: Any, value: Any) -> Any:
    return _shuffled(
        builder, builder.insert_element(ir.Constant(_VECTOR, None), value, _LANE(0)), [0] * WIDTH
    )


@_compiled_as(_spread, _lanes(_REAL))
def spread(value: float) -> Lanes:
    return np.full(WIDTH, value)


def _larger(builder: Any, kept: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", other, kept), other, kept)


@_compiled_as(_larger, _lanes(_lanes, _lanes))
def larger(kept: Lanes, other: Lanes) -> Lanes:
    """Lane by lane. A NaN in `other` is passed over."""
    return np.where(other > kept, other, kept)


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, lanes: Any) -> Any:
        for half in (4, 2, 1):
            lanes = combine(builder, lanes, _shuffled(builder, lanes, [lane ^ half for lane in range(WIDTH)]))
        return builder.extract_element(lanes, _LANE(0))

    return emit


@_compiled_as(_reduction(ir.IRBuilder.fadd), _REAL(_lanes))
def total(values: Lanes) -> float:
    return values.sum()


@_compiled_as(_reduction(_larger), _REAL(_lanes))
def largest_lane(values: Lanes) -> float:
    return values.max()


@_compiled_as(lambda builder: cgutils.alloca_once(builder, ir.DoubleType(), size=WIDTH), _REALS())
def registers() -> Lanes:
    """Room for WIDTH reals that no store to an array can change, so that they need not be loaded again."""
    return np.zeros(WIDTH)

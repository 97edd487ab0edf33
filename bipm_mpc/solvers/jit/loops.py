"""Compiles the kernels' loops for a few turns, which is what most of them take.

Numba's `range` keeps two counters, and LLVM copies a loop of unknown length eight times over. Both make such
a loop slower, to compile and to run.
"""

from typing import Any

import llvmlite.ir
from numba.core import cgutils, imputils, ir, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.extending import lower_builtin, models, register_model, type_callable


def forbid_copies(function: llvmlite.ir.Function) -> None:
    """Of the function's loops: in its callers, or one after another. A constant length still unrolls."""
    if "alwaysinline" not in function.attributes:
        function.attributes.add("noinline")
    hint = function.module.add_metadata(["llvm.loop.unroll.runtime.disable"])
    loop = function.module.add_metadata([hint, function.name])
    loop.operands = loop, hint  # LLVM knows a loop's hints by their pointing at themselves
    for block in function.blocks:
        if isinstance(block.terminator, llvmlite.ir.Branch):
            block.terminator.set_metadata("llvm.loop", loop)


@register_pass(mutates_CFG=False, analysis_only=False)
class ReplaceRanges(FunctionPass):
    _name = "bipm_mpc_replace_ranges"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                if isinstance(assignment.value, ir.Global) and assignment.value.value is range:
                    assignment.value.name, assignment.value.value = "_count", _count
                    state.library.has_loop = True
        return True


class _CounterType(types.SimpleIteratorType):
    pass


_counter = _CounterType("bipm_mpc.Counter", types.intp)


@register_model(_CounterType)
class _CounterModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        fields = [("next", types.EphemeralPointer(types.intp)), ("stop", types.intp), ("step", types.intp)]
        super().__init__(manager, numba_type, fields)


def _count() -> None:
    """Stands for `range`."""


type_callable(_count)(lambda _context: lambda start, stop=None, step=None: _counter)


@lower_builtin(_count, types.VarArg(types.Integer))
def _start(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    given = [context.cast(builder, *each, types.intp) for each in zip(arguments, signature.args, strict=True)]
    start, stop = given[:2] if len(given) > 1 else (cgutils.intp_t(0), given[0])
    step = given[2] if len(given) > 2 else cgutils.intp_t(1)
    return cgutils.make_anonymous_struct(builder, [cgutils.alloca_once_value(builder, start), stop, step])


@lower_builtin("iternext", _counter)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _advance(_context: Any, builder: Any, _signature: Any, arguments: Any, result: Any) -> None:
    place, stop, step = cgutils.unpack_tuple(builder, arguments[0], 3)
    value, rises = builder.load(place), builder.icmp_signed(">", step, step.type(0))
    is_below, is_above = builder.icmp_signed("<", value, stop), builder.icmp_signed(">", value, stop)
    result.set_valid(builder.select(rises, is_below, is_above))
    result.yield_(value)
    builder.store(builder.add(value, step, flags=["nsw"]), place)

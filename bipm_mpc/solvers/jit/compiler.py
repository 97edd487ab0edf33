"""How kernels are compiled.

With NUMBA_DISABLE_JIT=1 the same kernels run as plain Python, with bounds checks and a debugger.
"""

import ctypes
import gc
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from graphlib import TopologicalSorter
from inspect import isfunction, unwrap
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import codegen, compiler, ir, typed_passes, types, untyped_passes
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.extending import register_jitable

from bipm_mpc.solvers.jit.code_cache import SourceKeyedCache
from bipm_mpc.solvers.jit.loops import ReplaceRanges, forbid_copies
from bipm_mpc.solvers.jit.second_core import compile_the_rest

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

INTERPRETED = bool(vars(numba.config)["DISABLE_JIT"])

# Without Numba's runtime (_nrt) a kernel cannot allocate. Sums are never reordered, so that results
# do not depend on the processor's vector width.
FLAGS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}

# At Python's usual rate, a tenth of a compile goes on searching its objects for garbage.
OBJECTS_BETWEEN_COLLECTIONS = 50_000
_NEEDLESS_PASSES = (
    untyped_passes.InlineClosureLikes,  # a kernel defines no functions
    untyped_passes.DeadBranchPrune,  # nor asks for an argument's type
    untyped_passes.ReconstructSSA,  # and each of its variables keeps one type
    typed_passes.NopythonTypeInference,  # `_InferTypes` takes its place
    typed_passes.PreLowerStripPhis,
    typed_passes.NopythonRewrites,  # fused operations on whole arrays would allocate
    typed_passes.IRLegalization,  # it frees variables, and none holds memory
)


@cache
def kernel(function: FunctionT) -> FunctionT:
    """Mark a function that other kernels call. Unlike njit, this makes no copy for each constant argument."""
    return cast(FunctionT, register_jitable(pipeline_class=_KernelCompiler, **FLAGS)(function))


def inlined_kernel(function: FunctionT) -> FunctionT:
    """A kernel that is copied into its callers, so that loops of a constant length unroll."""
    return cast(
        FunctionT, register_jitable(pipeline_class=_KernelCompiler, forceinline=True, **FLAGS)(function)
    )


def kernel_type(context: Any, function: Callable[..., Any]) -> Any:
    """Numba's type for a function that a kernel calls. One that it does not know yet becomes a kernel too."""
    function = unwrap(function)
    with suppress(ValueError):
        return context.resolve_value_type(function)
    kernel(function)
    context.refresh()
    return context.resolve_value_type(function)


def callable_at(
    record: ctypes.Structure, function: Callable[[Any, int], int], entry: Callable[[int, int], int]
) -> Callable[[int], int]:
    """A kernel, for Python to call on this record. `entry` is the same for the record's address."""
    if INTERPRETED:
        return np.errstate(all="ignore")(partial(function, record))
    return partial(compile_entry(entry), ctypes.addressof(record))


@cache
def compile_entry(function: Callable[[int, int], int]) -> Callable[[int, int], int]:
    """The machine code of a kernel that Python calls, from the cache if it is there. It releases the GIL."""
    kept = SourceKeyedCache(function, on_miss=compile_the_rest)
    return machine_code(function, (types.intp, types.intp), kept, nogil=True)


def machine_code(
    function: FunctionT, signature: tuple[Any, ...], kept: SourceKeyedCache, nogil: bool = False
) -> FunctionT:
    dispatcher = numba.njit(nogil=nogil, pipeline_class=_EntryCompiler, **FLAGS)(function)
    dispatcher._cache = kept
    with global_compiler_lock:
        thresholds = gc.get_threshold()
        gc.set_threshold(max(thresholds[0], OBJECTS_BETWEEN_COLLECTIONS))
        try:
            return cast(FunctionT, _with_room_on_the_stack(dispatcher.compile, signature))
        finally:
            gc.set_threshold(*thresholds)


def _with_room_on_the_stack(function: Callable[[Any], Any], argument: Any) -> Any:
    """CPython maps a new piece of stack whenever a call passes the end of one, and unmaps it on the return.

    In Numba's deep recursion that can take a fifth of the time. A huge frame brings one piece for it all.
    """
    return function(argument)


_with_room_on_the_stack.__code__ = _with_room_on_the_stack.__code__.replace(co_stacksize=2**17)


@register_pass(mutates_CFG=False, analysis_only=False)
class _FindCallees(FunctionPass):
    """So a kernel can call a plain function, whose module need know nothing of Numba."""

    _name = "bipm_mpc_find_callees"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                if isinstance(assignment.value, ir.Global) and isfunction(assignment.value.value):
                    assignment.value.value = unwrap(assignment.value.value)
                    kernel_type(state.typingctx, assignment.value.value)
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _InferTypes(typed_passes.NopythonTypeInference):
    """Lets a kernel return an array. Since none can allocate, that is a view of what Python holds."""

    _name = "bipm_mpc_infer_types"

    def run_pass(self, state: Any) -> bool:
        context, state.targetctx = state.targetctx, state.targetctx.subtarget(enable_nrt=True)
        has_changed: bool = super().run_pass(state)
        state.targetctx = context
        return has_changed


class _EntryCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.add_pass_after(_InferTypes, typed_passes.NopythonTypeInference)
        pipeline.passes = [step for step in pipeline.passes if step[0] not in _NEEDLESS_PASSES]
        pipeline.add_pass_after(_FindCallees, untyped_passes.FixupArgs)
        pipeline.finalize()
        return [pipeline]


class _KernelCompiler(_EntryCompiler):
    """Stops at LLVM's intermediate code, which the entry links in and optimises once.

    Numba would optimise and assemble each kernel together with all that it calls, which takes four
    times as long for a call tree this deep.
    """

    def __init__(self, typing_context: Any, target_context: Any, _library: Any, *rest: Any) -> None:
        library = _LinkOnlyLibrary(target_context.codegen(), "kernel")
        super().__init__(typing_context, target_context, library, *rest)

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.add_pass_after(ReplaceRanges, _FindCallees)
        pipeline.finalize()
        return [pipeline]


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """Holds one kernel. Its callees are linked in only for an entry, and then each of them once."""

    has_loop = False

    @property
    def codegen(self) -> Any:
        return self  # which is asked only for `set_env`

    def set_env(self, _name: str, _environment: Any) -> None:
        """There is no machine code to hold a Python environment."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.blocks:
                function.linkage = function.linkage or "linkonce_odr"  # or Numba copies the module to set it
                if self.has_loop:
                    forbid_copies(function)
        super().add_ir_module(module)

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = vars(self)["_codegen"]._data_layout
        self._final_module = module

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        callees: dict[Any, list[Any]] = {}
        waiting = [self]
        while waiting:
            if (library := waiting.pop()) not in callees:
                callees[library] = vars(library)["_linking_libraries"]
                waiting += callees[library]
        # Callers go first, because the linker drops what nothing calls yet.
        order = reversed(list(TopologicalSorter(callees).static_order()))
        own, *others = map(cast(Any, codegen.JITCodeLibrary)._get_module_for_linking, order)
        linked = own.clone()
        for module in others:
            linked.link_in(module, preserve=True)
        return linked

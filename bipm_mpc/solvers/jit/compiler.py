"""How kernels are compiled.

With NUMBA_DISABLE_JIT=1 the same kernels run as plain Python, with bounds checks and a debugger.
"""

import ctypes
import dis
from collections.abc import Callable
from functools import cache, partial
from graphlib import TopologicalSorter
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import codegen, compiler, typed_passes, types
from numba.extending import register_jitable

from bipm_mpc.solvers.jit.code_cache import SourceKeyedCache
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


def kernel(function: FunctionT) -> FunctionT:
    """Mark a function that other kernels call. Unlike njit, this makes no copy for each constant argument."""
    return cast(FunctionT, register_jitable(pipeline_class=_KernelCompiler, **FLAGS)(function))


def inlined_kernel(function: FunctionT) -> FunctionT:
    """A kernel that is copied into its callers, so that loops of a constant length unroll."""
    return cast(
        FunctionT, register_jitable(pipeline_class=_KernelCompiler, forceinline=True, **FLAGS)(function)
    )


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
    dispatcher = numba.njit(nogil=True, **FLAGS)(function)
    dispatcher._cache = SourceKeyedCache(function, on_miss=compile_the_rest)
    return cast(Callable[[int, int], int], dispatcher.compile((types.intp, types.intp)))


class _KernelCompiler(compiler.Compiler):
    """Stops at LLVM's intermediate code, which the entry links in and optimises once.

    Numba would optimise and assemble each kernel together with all that it calls, which takes four
    times as long for a call tree this deep.
    """

    def __init__(self, typing_context: Any, target_context: Any, _library: Any, *rest: Any) -> None:
        library = _LinkOnlyLibrary(target_context.codegen(), "kernel")
        super().__init__(typing_context, target_context, library, *rest)

    def define_pipelines(self) -> list[Any]:
        """Without the passes that fuse operations on whole arrays, which would allocate."""
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0] is not typed_passes.NopythonRewrites]
        pipeline.finalize()
        instructions = dis.get_instructions(self.state.func_id.code)
        self.state.library.has_loop = any(instruction.opname == "FOR_ITER" for instruction in instructions)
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
        """Copies of a loop in its callers are slow to compile, and no quicker to run."""
        for function in module.functions:
            if self.has_loop and function.blocks and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def finalize(self) -> None:
        self._finalized = True

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = vars(self)["_codegen"]._data_layout  # the rest is left to the entry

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

"""A monotonic clock that kernels can read."""

import time
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from bipm_mpc.solvers.jit.compiler import INTERPRETED


@intrinsic
def _monotonic(_typing_context: Any) -> Any:
    # Linked by name, because a ctypes pointer would keep the kernel out of the cache.
    def emit(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        clock_id, real = ir.IntType(32), ir.DoubleType()
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([cgutils.intp_t] * 2))
        prototype = ir.FunctionType(clock_id, [clock_id, timespec.type])
        clock_gettime = cgutils.get_or_insert_function(builder.module, prototype, "clock_gettime")
        builder.call(clock_gettime, [clock_id(time.CLOCK_MONOTONIC), timespec])
        whole, nanoseconds = (
            builder.sitofp(builder.extract_value(builder.load(timespec), k), real) for k in (0, 1)
        )
        return builder.fadd(whole, builder.fmul(nanoseconds, real(1e-9)))

    return types.float64(), emit


monotonic = cast(Callable[[], float], time.monotonic if INTERPRETED else _monotonic)

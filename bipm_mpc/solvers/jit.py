"""How kernels are compiled, and where the machine code is kept.

With NUMBA_DISABLE_JIT=1 the same kernels run as plain Python, with bounds checks and a debugger.
"""

import hashlib
import logging
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import caching, cgutils, types
from numba.extending import intrinsic
from platformdirs import user_cache_path

logger = logging.getLogger(__name__)
FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

INTERPRETED = bool(vars(numba.config)["DISABLE_JIT"])

# Without Numba's runtime (_nrt) a kernel cannot allocate. Sums are never reordered, so that a
# replay on another processor gives the same bits.
_FLAGS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: FunctionT) -> FunctionT:
    """Compile a function that only other kernels call."""
    return cast(FunctionT, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_FLAGS)(function))


def compile_entry(function: Callable[[int, int], int]) -> Callable[[int, int], int]:
    """The machine code of a kernel that Python calls, from the cache if it is there. It releases the GIL."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_FLAGS)(function)
    dispatcher._cache = _SourceKeyedCache(function)
    return cast(Callable[[int, int], int], dispatcher.compile((types.intp, types.intp)))


@cache
def cache_folder() -> Path:
    """A writable folder named after all the kernels' source: Numba's own key misses edits to callees."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    name = digest.hexdigest()[:16]
    folder = Path(os.environ.get("BIPM_MPC_CACHE") or user_cache_path("bipm_mpc")) / name
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK) or any(folder.glob("*.nbi")):
            return folder
    return _private_temporary_folder() / name


def _private_temporary_folder() -> Path:
    folder = Path(tempfile.gettempdir()) / f"bipm_mpc-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    # Cached code is executed, so a folder that someone else made is not to be trusted.
    return folder if folder.lstat().st_uid == os.getuid() else Path(tempfile.mkdtemp(prefix="bipm_mpc-"))


class _Locator(caching._CacheLocator):
    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return cache_folder().name

    def get_disambiguator(self) -> str:
        return "kernels"

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls()


class _SourceKeyedCache(caching.FunctionCache):
    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes = (_Locator,)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            compiled = super().load_overload(sig, target_context)
        except Exception:  # a damaged cache is only a reason to compile again
            self.flush()
            compiled = None
        if compiled is None:
            logger.warning("compiling the solver, once; this takes about a minute (into %s)", cache_folder())
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            logger.warning("cannot keep the compiled solver (%s); set BIPM_MPC_CACHE to a folder", error)


@intrinsic
def _monotonic(_typing_context: Any) -> Any:
    # Linked by name, because a ctypes pointer would keep the kernel out of the cache.
    def emit(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        clock_id, real = ir.IntType(32), ir.DoubleType()
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([cgutils.intp_t] * 2))
        prototype = ir.FunctionType(clock_id, [clock_id, timespec.type])
        clock_gettime = cgutils.get_or_insert_function(builder.module, prototype, "clock_gettime")
        builder.call(clock_gettime, [clock_id(time.CLOCK_MONOTONIC), timespec])
        whole, nanoseconds = (builder.sitofp(builder.extract_value(builder.load(timespec), k), real) for k in (0, 1))
        return builder.fadd(whole, builder.fmul(nanoseconds, real(1e-9)))

    return types.float64(), emit


monotonic: Callable[[], float] = time.monotonic if INTERPRETED else _monotonic

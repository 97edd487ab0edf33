"""While the solver compiles, another process compiles the controller's kernels into the cache.

Numba compiles on one thread. Nothing waits for that process: what it has not finished is compiled here.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import TypeVar

from bipm_mpc.solvers.jit.code_cache import cache_folder

KernelsT = TypeVar("KernelsT")

_CALL_EACH = "import pkgutil, sys\nfor name in sys.argv[1:]: pkgutil.resolve_name(name)()"
_builders: list[str] = []


def compiled_once(build: Callable[[], KernelsT]) -> Callable[[], KernelsT]:
    """Marks a module's function that compiles its kernels, and keeps what that returns."""
    _builders.append(f"{build.__module__}:{build.__name__}")
    return cache(build)


@cache
def compile_the_rest() -> None:
    if _builders and (os.cpu_count() or 1) > 1 and cache_folder("controller"):
        threading.Thread(target=_call_builders, daemon=True).start()


def _call_builders() -> None:
    with suppress(OSError):
        subprocess.run(
            [sys.executable, "-c", _CALL_EACH, *_builders],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            check=False,
        )

"""While the solver compiles, another process compiles the controller's kernels into the cache.

Numba compiles on one thread. Nothing waits for that process: what it has not finished is compiled here,
from the other end of the list.
"""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache

from bipm_mpc.solvers.jit.code_cache import cache_folder

_COMPILE = (
    "import importlib, sys\n"
    "for name in sys.argv[1:]: importlib.import_module(name)\n"
    "importlib.import_module('bipm_mpc.solvers.jit.entries').load_entries(from_the_last=True)"
)
modules_with_entries: set[str] = set()


@cache
def compile_the_rest() -> None:
    if modules_with_entries and (os.cpu_count() or 1) > 1 and cache_folder("controller"):
        threading.Thread(target=_compile_entries, daemon=True).start()


def _compile_entries() -> None:
    with suppress(OSError):
        subprocess.run(
            [sys.executable, "-c", _COMPILE, *sorted(modules_with_entries)],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            check=False,
        )

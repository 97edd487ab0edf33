"""Child processes that never outlive their parent."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

_PR_SET_PDEATHSIG = 1
_GRACE_SECONDS = 3.0


@contextmanager
def python_child(arguments: Sequence[str]) -> Iterator[subprocess.Popen[bytes]]:
    """Runs this interpreter with `arguments`. In a process group of its own, it does not see a Ctrl-C."""
    process = subprocess.Popen([sys.executable, *arguments], stdin=subprocess.DEVNULL, preexec_fn=_detach)
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_SECONDS)
        process.kill()
        process.wait()


def _detach() -> None:
    # Not a new session: Linux would then share the processors out by session, and flatter a loaded run.
    os.setpgid(0, 0)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)

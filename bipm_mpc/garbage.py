"""How a command, and each of its workers, collects garbage."""

import atexit
import gc


def collect_seldom() -> None:
    """Python's searches through all that Numba loads, the last on exit, take a third of a short command."""
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)

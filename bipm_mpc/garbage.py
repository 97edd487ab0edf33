"""When garbage is collected: seldom in a short command, and briefly in a node or a long batch of runs."""

import atexit
import gc


def collect_seldom() -> None:
    """Python's searches through all that Numba loads, the last on exit, take a third of a short command."""
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)


def collect_briefly() -> None:
    """Often, and only among new objects: a search through all that is loaded would outlast a tick."""
    gc.freeze()
    gc.set_threshold(700)

"""Shows how far a command has got."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext


@contextmanager
def progress_bar(description: str, total: float = 1.0) -> Iterator[Callable[[float], None]]:
    """Yields a function to call, as often as is convenient, with how much of `total` is done so far.

    A terminal gets a bar on standard error. A log gets a line every ten seconds.
    """

    def log(share: float) -> None:
        print(f"{description}: {share:.0%}", file=sys.stderr, flush=True)

    interval, display = (0.2, _bar(description)) if sys.stderr.isatty() else (10.0, nullcontext(log))
    due = time.monotonic() + interval
    with display as show:

        def advance(done: float) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + interval
                show(min(done / (total or 1.0), 1.0))

        yield advance


@contextmanager
def _bar(description: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # Drawn from the caller's thread, since a drawing thread would disturb the solve times.
    with Progress(console=Console(stderr=True), auto_refresh=False, transient=True) as bar:
        task = bar.add_task(escape(description), total=1.0)
        yield lambda share: bar.update(task, completed=share, refresh=True)

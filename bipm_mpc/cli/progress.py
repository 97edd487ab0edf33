"""Shows how far a command has got."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress


@contextmanager
def progress_bar(description: str, total: float = 1.0) -> Iterator[Callable[[float], None]]:
    """Yields a function to call, as often as is convenient, with how much of `total` is done so far.

    A terminal gets a bar on standard error. A log gets a line every ten seconds.
    """
    console = Console(stderr=True)
    interval = 0.2 if console.is_terminal else 10.0
    due = time.monotonic() + interval
    # Drawn from the caller's thread, since a drawing thread would disturb the solve times.
    with Progress(
        console=console, auto_refresh=False, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(escape(description), total=total)

        def advance(done: float) -> None:
            nonlocal due
            if time.monotonic() < due:
                return
            due = time.monotonic() + interval
            if console.is_terminal:
                bar.update(task, completed=done, refresh=True)
            else:
                console.out(f"{description}: {min(done / (total or 1.0), 1.0):.0%}")

        yield advance

"""The signals that end a process, as a request to stop. Light, so as to come before the slow imports."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager


class StopRequest:
    """Until `defer` is called there is nothing to save, and a signal ends the process at once."""

    def __init__(self) -> None:
        self.requested = False
        self._deferred = False

    def defer(self) -> None:
        """From now on a signal only sets `requested`."""
        self._deferred = True

    def handle(self, *_: object) -> None:
        self.requested = True
        if not self._deferred:
            # An exception could be swallowed by the compiler's callbacks, or printed from an import.
            os._exit(0)


@contextmanager
def stop_on_signals(restore: bool = True) -> Iterator[StopRequest]:
    """Afterwards the earlier handlers are back, unless the process is on its way out."""
    stop = StopRequest()
    # Under nohup, a hang-up stays ignored.
    others = [
        number for number in (signal.SIGHUP, signal.SIGQUIT) if signal.getsignal(number) != signal.SIG_IGN
    ]
    before = {
        number: signal.signal(number, stop.handle) for number in (signal.SIGINT, signal.SIGTERM, *others)
    }
    try:
        yield stop
    finally:
        # A second signal is common (from the terminal, then from `ros2 launch`) and must not spoil the exit.
        for number, handler in before.items():
            signal.signal(number, handler if restore and not stop.requested else signal.SIG_IGN)

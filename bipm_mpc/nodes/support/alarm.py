"""Logs a fault once, and its end once."""

import time
from typing import Any

# A fault that comes back sooner than this is the same fault.
_CALM_SECONDS = 1.0


class Alarm:
    def __init__(self, logger: Any, recovery: str) -> None:
        self.problem = ""
        self._logger = logger
        self._recovery = recovery
        self._raised = False
        self._last_seen = 0.0

    def update(self, problem: str) -> None:
        """`problem` is what is wrong now, or empty."""
        self.problem = problem
        if problem:
            self._last_seen = time.monotonic()
            if not self._raised:
                self._raised = True
                self._logger.warning(problem)
        elif self._raised and time.monotonic() - self._last_seen >= _CALM_SECONDS:
            self._raised = False
            self._logger.info(f"recovered: {self._recovery}")

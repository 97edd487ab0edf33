"""How punctual the controller node is in real time, and whether its memory grows."""

from array import array
from contextlib import suppress
from typing import Any

import numpy as np

from bipm_mpc.errors import import_extra

_TICKS_BETWEEN_MEMORY_READINGS = 10
# Buffers fill and code is paged in at first; that is not growth.
_SETTLING_SHARE = 0.1


class TickTimes:
    """Collects the timing fields of each ControllerStatus."""

    def __init__(self) -> None:
        self._psutil = import_extra("psutil", "bench")
        self._timer_delays, self._compute_times, self._solve_times = array("d"), array("d"), array("d")
        self._memory = array("d")
        self._missed_ticks = self._missed_deadlines = 0

    @property
    def measured(self) -> bool:
        return len(self._memory) > 0

    def add(self, status: Any, controller_pid: int) -> None:
        if len(self._compute_times) % _TICKS_BETWEEN_MEMORY_READINGS == 0:
            with suppress(self._psutil.NoSuchProcess):
                self._memory.append(self._psutil.Process(controller_pid).memory_info().rss / 1e6)
        self._timer_delays.append(status.timer_delay)
        self._compute_times.append(status.compute_time)
        if status.solver_status:
            self._solve_times.append(status.solve_time)
        self._missed_ticks = status.missed_ticks
        self._missed_deadlines += status.deadline_missed

    def figures(self) -> dict[str, Any]:
        settled = self._memory[int(len(self._memory) * _SETTLING_SHARE) :]
        return {
            "ticks": len(self._compute_times),
            "missed_ticks": self._missed_ticks,
            "missed_deadlines": self._missed_deadlines,
            "milliseconds": {
                "due_to_command": _spread(np.add(self._timer_delays, self._compute_times)),
                "due_to_callback": _spread(self._timer_delays),
                "callback_to_command": _spread(self._compute_times),
                "solve": _spread(self._solve_times),
            },
            "memory_mb": {"settled": settled[0], "end": settled[-1], "peak": max(self._memory)},
        }


def _spread(seconds: Any) -> dict[str, float | None]:
    times = np.asarray(seconds) * 1e3
    shares = {"median": 50, "p99": 99, "max": 100}
    return {
        name: float(np.percentile(times, share)) if len(times) else None for name, share in shares.items()
    }

"""A timer that knows when each tick was due."""

from collections.abc import Callable
from typing import NamedTuple

from rclpy.node import Node


class Tick(NamedTuple):
    """Nanoseconds on the node's clock, and how many ticks were skipped just before this one."""

    now: int
    due: int
    missed: int = 0


class Ticker:
    def __init__(self, node: Node, period: float, callback: Callable[[Tick], None]) -> None:
        self._clock = node.get_clock()
        self._callback = callback
        self._last_due: int | None = None
        self._timer = node.create_timer(period, self._fire)
        self._period = self._timer.timer_period_ns

    def _fire(self) -> None:
        # Asked in this order, `due` can only err on the early side, and so never flatters the latency.
        now = self._clock.now().nanoseconds
        due = min(now + self._timer.time_until_next_call() - self._period, now)
        periods = 1 if self._last_due is None else round((due - self._last_due) / self._period)
        self._last_due = due
        self._callback(Tick(now, due, max(periods - 1, 0)))

"""A timer that knows how late each tick is."""

import math
from collections.abc import Callable
from typing import NamedTuple

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

# A core that has slept takes most of a millisecond to wake and refill its caches, so poll this long first.
_POLL_SECONDS = 2e-3
_WARM_UP_SECONDS = 1e-3  # with less left than this, warming up would delay the tick


class TimerTick(NamedTuple):
    """Nanoseconds on the node's clock, and how many ticks were skipped just before this one."""

    now: int
    due: int
    missed: int = 0


class Ticker:
    """In real time, `warm_up` is called just before a tick, if there is time for it."""

    def __init__(
        self,
        node: Node,
        period: float,
        callback: Callable[[TimerTick], None],
        warm_up: Callable[[], None] = lambda: None,
    ) -> None:
        self._node_clock = node.get_clock()
        # A timer on the system clock would fall silent for as long as NTP or GPS sets that clock back.
        simulated = node.get_parameter("use_sim_time").value
        self._timer_clock = self._node_clock if simulated else Clock(clock_type=ClockType.STEADY_TIME)
        self._callback, self._warm_up, self._is_warm = callback, warm_up, False
        self._last_due: int | None = None
        self._timer = node.create_timer(period, self._fire, clock=self._timer_clock)
        self._period = self._timer.timer_period_ns

    def may_sleep_for(self) -> float:
        if self._timer_clock is self._node_clock:  # simulated time may stand still just before a tick
            return math.inf
        left = self._timer.time_until_next_call() / 1e9
        if _WARM_UP_SECONDS < left < _POLL_SECONDS and not self._is_warm:
            self._is_warm = True
            self._warm_up()
        return max(left - _POLL_SECONDS, 0.0)

    def _fire(self) -> None:
        now = self._node_clock.now().nanoseconds
        delay = max(self._period - self._timer.time_until_next_call(), 0)
        due = self._timer_clock.now().nanoseconds - delay
        periods = 1 if self._last_due is None else round((due - self._last_due) / self._period)
        self._last_due, self._is_warm = due, False
        self._callback(TimerTick(now, now - delay, max(periods - 1, 0)))

"""`node.clear_road_after`: for a sensor that says nothing when it sees nothing."""

from bipm_mpc.config.schema import Params
from bipm_mpc.nodes.controller.feeds import Received

_JUST_AFTER = 1_000_000
# Ticks that are further apart than this many periods have had a pause between them.
_PAUSE_TICKS = 2.5


class Silence:
    """Only time in which the node was listening counts. After a pause, messages may still be on their way."""

    def __init__(self) -> None:
        self._heard: Received | None = None
        self._last_tick: int | None = None
        self._length = 0
        self._clear_at: int | None = None

    def clear_at(self, last: Received | None) -> int | None:
        """The stamp of a clear road, unless the sensor has spoken since."""
        return self._clear_at if last is self._heard else None

    def note_tick(self, now: int, last: Received | None, params: Params) -> None:
        before, self._last_tick = self._last_tick, now
        if last is not self._heard or not params.node.clear_road_after:
            self._heard, self._length, self._clear_at = last, 0, None
            before = before if last is None or before is None else max(before, min(last.arrival, now))
        if before is None or not 0 <= now - before <= _PAUSE_TICKS * params.tick * 1e9:
            return
        self._length += now - before
        if self._length / 1e9 > params.node.clear_road_after > 0.0:
            # As old as is still believed, so that a late message of a real lead is newer.
            oldest = max(now - round(params.fallback.timeout * 1e9), 0)
            after_last = last.stamp + _JUST_AFTER if last is not None and last.stamp < now else 0
            self._clear_at = max(oldest, after_last)

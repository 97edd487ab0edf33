"""The ticks of a recording that has no statuses of our node."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bipm_mpc.macc.signals import Ego, Lead
from bipm_mpc.messages.own import SECOND
from bipm_mpc.traces.bags.series import Series
from bipm_mpc.traces.bags.ticks import Ahead, Recorded, RecordedTick, checked_count
from bipm_mpc.traces.reading import Floats

_TICKS_AT_ONCE = 10_000
# For each signal that has begun, the stamp and the value of its last message.
Seen = dict[str, list[float]]


class SampledTicks:
    """Even ticks, each with the messages that had arrived by then. Without a gap, the road is clear."""

    def __init__(self, series: dict[str, Series], tick: float) -> None:
        self._series = series
        self._step = round(tick * SECOND)
        inputs = [series[name] for name in ("speed", "gap", "objects") if name in series]
        # A lead sensor that starts long after the car is a fault to be replayed, not a reason to wait.
        firsts = [int(signal.arrivals[0]) for signal in inputs]
        self._start = max(firsts) if max(firsts) - firsts[0] < SECOND else firsts[0]
        if "traction" in series:
            self._start += int(series["traction"].stamps[0] - self._start) % self._step
        # Times count from here, since a float holds a Unix time only to a fraction of a microsecond.
        self._origin = self._start - self._start % SECOND
        end = max(int(signal.arrivals.max()) for signal in inputs)
        self.count = checked_count(max(0, end - self._start) // self._step + 1)
        self._arrivals = {name: np.maximum.accumulate(signal.arrivals) for name, signal in series.items()}
        # A command belongs to the tick that it is stamped with, though it arrives later.
        for name in series.keys() & {"traction", "brake"}:
            self._arrivals[name] = series[name].stamps - self._step // 2

    def __iter__(self) -> Iterator[RecordedTick]:
        for first in range(0, self.count, _TICKS_AT_ONCE):
            times = self._start + self._step * np.arange(first, min(first + _TICKS_AT_ONCE, self.count))
            latest = {name: self._latest(name, times) for name in self._series}
            for index, now in enumerate(((times - self._origin) / 1e9).tolist()):
                seen = {name: rows[index] for name, rows in latest.items() if rows[index][0] > -math.inf}
                yield self._tick(now, seen)

    def _latest(self, name: str, times: Any) -> list[list[float]]:
        """For each time, the stamp and value of the last message; the stamp is -inf before the first."""
        signal = self._series[name]
        index = np.searchsorted(self._arrivals[name], times, side="right") - 1
        stamps: Floats = np.where(index < 0, -np.inf, (signal.stamps[index] - self._origin) / 1e9)
        return list(np.column_stack([stamps, signal.values[index]]).tolist())

    def _tick(self, now: float, seen: Seen) -> RecordedTick:
        ego = None
        if "speed" in seen:
            others = (_known(seen, name) for name in ("applied_traction", "applied_brake", "yaw_rate"))
            ego = Ego(seen["speed"][0], _value(seen, "speed"), _value(seen, "grade", 0.0), *others)
        return RecordedTick(
            now, ego, self._lead(now, ego, seen), Recorded(_value(seen, "traction"), _value(seen, "brake"))
        )

    def _lead(self, now: float, ego: Ego | None, seen: Seen) -> Ahead:
        if "gap" not in self._series:
            return Lead(now, math.inf, 0.0)
        names = [name for name in ("gap", "lead_speed", "relative_speed") if name in self._series]
        if not all(name in seen for name in names):
            return None
        ours = _value(seen, "speed") if "relative_speed" in names else 0.0
        speed = ours + _value(seen, names[1]) if names[1:] else None
        track_id = _known(seen, "track_id")
        stamp = min(seen[name][0] for name in names)
        number = None if track_id is None else int(track_id)
        return Lead(stamp, _value(seen, "gap"), speed, number, sight=_known(seen, "sight"))


def _value(seen: Seen, name: str, absent: float = math.nan) -> float:
    return seen[name][1] if name in seen else absent


def _known(seen: Seen, name: str) -> float | None:
    return None if math.isnan(value := _value(seen, name)) else value

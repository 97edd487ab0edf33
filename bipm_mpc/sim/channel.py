"""When a sensor measures, and what was true then."""

import math
from collections import deque
from typing import NamedTuple

NANOSECONDS = 1_000_000_000


class Moment(NamedTuple):
    """The truth at one time. `track_id` counts the leads, and `distance` is ours along the road."""

    time: float
    speed: float
    grade: float
    traction: float
    brake: float
    gap: float
    lead_speed: float
    track_id: int
    distance: float
    lead_plan: tuple[float, ...] = ()  # as heard by radio
    second_gap: float = math.nan  # from the lead to the car ahead of it
    second_speed: float = math.nan
    offset: float = 0.0  # ours, to the left of the road's centre line


class SampledChannel:
    """Samples `rate` times a second, or on each tick, and delivers `latency` later.

    It was already running before the first tick, when both cars kept their speeds.
    """

    def __init__(self, rate: float, latency: float, tick: float) -> None:
        self._period = round(min(1.0 / rate, 1e6) * NANOSECONDS if rate else tick * NANOSECONDS)
        self._latency = round(latency * NANOSECONDS)
        self._past: deque[Moment] = deque(maxlen=math.ceil(latency / tick) + 2)
        self._sample: int | None = None

    def poll(self, present: Moment) -> Moment | None:
        """Call it on each tick. It gives the newest sample that has arrived since the last, if any has."""
        self._past.append(present)
        sample = (round(present.time * NANOSECONDS) - self._latency) // self._period
        if sample == self._sample:
            return None
        self._sample = sample
        return self._at(sample * self._period / NANOSECONDS)

    def arrival_of(self, sample: Moment) -> float:
        return (round(sample.time * NANOSECONDS) + self._latency) / NANOSECONDS

    def _at(self, time: float) -> Moment:
        later = None
        for moment in reversed(self._past):
            if moment.time == time:
                return moment
            if moment.time < time:
                break
            later = moment
        if later is None or later is moment or later.track_id != moment.track_id:
            closed = (moment.speed - moment.lead_speed) * (time - moment.time)
            distance = moment.distance + moment.speed * (time - moment.time)
            return moment._replace(time=time, gap=moment.gap - closed, distance=distance)
        share = (time - moment.time) / (later.time - moment.time)
        blend = {
            name: first + share * (second - first)
            for name, first, second in zip(Moment._fields, moment, later, strict=True)
            if first != second and isinstance(first, float | int) and isinstance(second, float | int)
        }
        return moment._replace(**blend | {"time": time})  # type: ignore[arg-type]

"""Our recent speeds and distances, for inputs that were measured a while ago."""

from collections import deque
from itertools import chain

# Every sample is kept for the first time, and one in that time for an hour.
_MEMORY, _OLD_SAMPLES = 2.0, 1800


class Odometer:
    def __init__(self, stamp: float, speed: float, distance: float = 0.0) -> None:
        self._samples = deque([(stamp, speed, distance)])
        self._old = deque(self._samples, maxlen=_OLD_SAMPLES)

    @property
    def distance(self) -> float:
        return self._samples[-1][2]

    def add(self, stamp: float, speed: float) -> None:
        self._samples.append((stamp, speed, self.ahead(stamp, speed)))
        while self._samples[0][0] < stamp - _MEMORY:
            sample = self._samples.popleft()
            if sample[0] >= self._old[-1][0] + _MEMORY:
                self._old.append(sample)

    def ahead(self, time: float, speed_then: float) -> float:
        """The distance at a time after the last sample."""
        stamp, speed, distance = self._samples[-1]
        return distance + (time - stamp) * (speed + speed_then) / 2.0

    def at(self, time: float) -> tuple[float, float]:
        """The speed and the distance at a time up to the last sample's."""
        later, later_speed, _ = self._samples[-1]
        for stamp, speed, distance in chain(reversed(self._samples), reversed(self._old)):
            if stamp <= time:
                then = (
                    speed + (later_speed - speed) * (time - stamp) / (later - stamp)
                    if later > stamp
                    else speed
                )
                return then, distance + (time - stamp) * (speed + then) / 2.0
            later, later_speed = stamp, speed
        # Of the time long before our first speed we know nothing.
        return speed, distance + max(time - stamp, -_MEMORY) * speed

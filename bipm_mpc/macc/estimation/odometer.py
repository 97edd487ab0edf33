"""Our recent speeds and distances, for inputs that were measured a while ago."""

from collections import deque

_MEMORY = 2.0


class Odometer:
    def __init__(self, stamp: float, speed: float) -> None:
        self._samples = deque([(stamp, speed, 0.0)])

    def add(self, stamp: float, speed: float) -> None:
        self._samples.append((stamp, speed, self.ahead(stamp, speed)))
        while self._samples[0][0] < stamp - _MEMORY:
            self._samples.popleft()

    def ahead(self, time: float, speed_then: float) -> float:
        """The distance at a time after the last sample."""
        stamp, speed, distance = self._samples[-1]
        return distance + (time - stamp) * (speed + speed_then) / 2.0

    def at(self, time: float) -> tuple[float, float]:
        """The speed and the distance at a time up to the last sample's."""
        later, later_speed, _ = self._samples[-1]
        for stamp, speed, distance in reversed(self._samples):
            if stamp <= time:
                then = (
                    speed + (later_speed - speed) * (time - stamp) / (later - stamp)
                    if later > stamp
                    else speed
                )
                return then, distance + (time - stamp) * (speed + then) / 2.0
            later, later_speed = stamp, speed
        return speed, distance + (time - stamp) * speed

"""Our recent speeds and places, for inputs that were measured a while ago."""

from collections import deque
from itertools import chain

# Every sample is kept for this long, in seconds, and one in that time for an hour.
RECENT = 2.0


class Odometer:
    def __init__(self, stamp: float, speed: float) -> None:
        self._samples = deque([(stamp, speed, 0.0)])
        self._old = deque(self._samples, maxlen=round(3600.0 / RECENT))

    @property
    def earliest(self) -> float:
        """Of the time before this we know nothing."""
        return self._old[0][0] - RECENT

    def add(self, stamp: float, speed: float, is_after_a_pause: bool = False) -> None:
        """When in a pause the speed changed is not known, so the faster one counts."""
        before, earlier, place = self._samples[-1]
        mean = max(earlier, speed) if is_after_a_pause else (earlier + speed) / 2.0
        self._samples.append((stamp, speed, place + (stamp - before) * mean))
        while self._samples[0][0] < stamp - RECENT:
            sample = self._samples.popleft()
            if sample[0] >= self._old[-1][0] + RECENT or self._samples[0][0] >= sample[0] + RECENT:
                self._old.append(sample)

    def ahead(self, time: float, speed_then: float) -> float:
        """The place at a time after the last sample."""
        stamp, speed, place = self._samples[-1]
        return place + (time - stamp) * (speed + speed_then) / 2.0

    def at(self, time: float) -> tuple[float, float]:
        """The speed and the place at a time up to the last sample's."""
        later, later_speed, later_place = self._samples[-1]
        for stamp, speed, place in chain(reversed(self._samples), reversed(self._old)):
            if stamp <= time:
                share = (time - stamp) / max(later - stamp, 1e-9)
                # Both ends are met, also after a pause, so that a late frame lies beside the next.
                bend = (later_speed - speed) * share * (later - time) / 2.0
                return speed + share * (later_speed - speed), place + share * (later_place - place) - bend
            later, later_speed, later_place = stamp, speed, place
        return speed, place + max(time - stamp, -RECENT) * speed

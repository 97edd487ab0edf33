"""Our recent speeds and places, for inputs that were measured a while ago."""

from bipm_mpc.macc.estimation.ring import Ring
from bipm_mpc.macc.scene import Array
from bipm_mpc.solvers.jit.structs import struct

# Every sample is kept for this long, in seconds, and one in that time for an hour.
RECENT = 2.0
_MOST_RECENT = 1024  # at the shortest tick, a fifth of these come in that time


@struct
class Odometer:
    """A sample is a stamp, a speed and a place."""

    _recent: Ring
    _old: Ring

    def __init__(self, stamp: float, speed: float) -> None:
        self._recent, self._old = Ring(_MOST_RECENT, 3), Ring(round(3600.0 / RECENT), 3)
        self.start(stamp, speed)

    @property
    def earliest(self) -> float:
        """Of the time before this we know nothing."""
        return self._old.oldest()[0] - RECENT

    def start(self, stamp: float, speed: float) -> None:
        for samples in (self._recent, self._old):
            samples.clear()
            samples.append((stamp, speed, 0.0))

    def add(self, stamp: float, speed: float, is_after_a_pause: bool = False) -> None:
        """When in a pause the speed changed is not known, so the faster one counts."""
        recent = self._recent
        before, earlier, place = _sample(recent.back(0))
        mean = max(earlier, speed) if is_after_a_pause else (earlier + speed) / 2.0
        recent.append((stamp, speed, place + (stamp - before) * mean))
        while recent.oldest()[0] < stamp - RECENT or recent.is_full:
            sample = _sample(recent.oldest())
            recent.drop_oldest()
            if sample[0] >= self._old.back(0)[0] + RECENT or recent.oldest()[0] >= sample[0] + RECENT:
                self._old.append(sample)

    def ahead(self, time: float, speed_then: float) -> float:
        """The place at a time after the last sample."""
        stamp, speed, place = _sample(self._recent.back(0))
        return place + (time - stamp) * (speed + speed_then) / 2.0

    def at(self, time: float) -> tuple[float, float]:
        """The speed and the place at a time up to the last sample's."""
        later, later_speed, later_place = _sample(self._recent.back(0))
        for samples in (self._recent, self._old):
            for back in range(samples.count):
                stamp, speed, place = _sample(samples.back(back))
                if stamp <= time:
                    share = (time - stamp) / max(later - stamp, 1e-9)
                    # Both ends are met, also after a pause, so that a late frame lies beside the next.
                    bend = (later_speed - speed) * share * (later - time) / 2.0
                    return speed + share * (later_speed - speed), place + share * (later_place - place) - bend
                later, later_speed, later_place = stamp, speed, place
        return later_speed, later_place + max(time - later, -RECENT) * later_speed


def _sample(row: Array) -> tuple[float, float, float]:
    return row[0], row[1], row[2]

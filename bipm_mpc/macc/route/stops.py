"""What to do at each stop line and light ahead: pass, glide so as to meet the green, or stop."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from itertools import islice

from bipm_mpc.macc.route.rollout import Approach, Drive
from bipm_mpc.macc.signals import Stop
from bipm_mpc.macc.situation import MOST_LINES

# Slower than this to get to a green light, we stop and wait instead.
_LEAST_GLIDE_SPEED, _GLIDE_BRAKING = 2.0, 0.7
# Time to spare for passing before red: while we could stop, once we have chosen to, and when we cannot.
_SPARE_TIME, _SPARE_TIME_TO_RELENT, _LEAST_SPARE_TIME = 1.0, 2.0, 0.1
_STANDING = 1e-6  # m/s
_SAME_LINE = 3.0  # m
_GLIDE_SHARE = 0.7


class StopPlanner:
    """`closed` are the distances of the lines that hold us back, each with the time until it opens."""

    def __init__(self) -> None:
        self.closed: list[tuple[float, float]] = []
        self._heeded = -math.inf

    def plan(
        self,
        stops: Sequence[Stop],
        now: float,
        odometer: float,
        drive: Drive,
        margin: float,
        green_margin: float,
        is_timed: bool,
        arrival: Callable[[float], tuple[float, float]],
    ) -> Approach:
        """The plan starts at `odometer` and `now`. `arrival` gives the soonest and latest time to a place.

        We reach a light `green_margin` after it turns green.
        """
        approach, delay, heeded, self.closed = Approach(), 0.0, self._heeded, []
        self._heeded = -math.inf
        first = bisect_left(stops, odometer, key=lambda stop: stop.distance)
        pending = (stops[place] for place in range(first, len(stops)) if stops[place].end > now)
        for stop in islice(pending, MOST_LINES):
            distance, was_heeded = stop.distance - odometer, abs(stop.distance - heeded) < _SAME_LINE
            closes, opens = stop.start - now, stop.end - now
            soonest, latest = (0.0, 0.0) if closes < 0.0 and opens == math.inf else arrival(distance)
            if closes > 0.0 and latest + delay + _spare_time(drive, distance, was_heeded) < closes:
                continue
            if soonest + delay > opens + green_margin:
                continue
            self.closed.append((distance, opens))
            if self._heeded == -math.inf:
                self._heeded = stop.distance
            glide = _glide(drive, distance - margin, opens + green_margin) if is_timed else None
            if glide is None:
                return Approach(distance - margin, *approach[1:])
            # Of two phases of one light, the later one counts.
            if not approach.glide_until or distance < approach.glide_until + _SAME_LINE:
                approach = Approach(math.inf, distance, *glide)
            delay = opens + green_margin - soonest
        return approach


def _spare_time(drive: Drive, distance: float, was_heeded: bool) -> float:
    if drive.speed**2 > 2.0 * drive.firm_braking * distance:
        return _LEAST_SPARE_TIME
    return _SPARE_TIME_TO_RELENT if was_heeded else _SPARE_TIME


def _glide(drive: Drive, distance: float, time: float) -> tuple[float, float] | None:
    """The steady speed, after braking down to it, that covers `distance` in `time`; and that braking."""
    least = max(min(_LEAST_GLIDE_SPEED, drive.top_speed / 4.0), _STANDING)
    if distance / time <= least:
        return None
    excess = drive.speed * time - distance
    if excess <= 0.0:
        return distance / time, _GLIDE_BRAKING
    for braking in (_GLIDE_BRAKING, 2.0 * _GLIDE_BRAKING, drive.smooth_braking):
        discriminant = time**2 - 2.0 * excess / braking
        speed = drive.speed - braking * (time - math.sqrt(discriminant)) if discriminant >= 0.0 else 0.0
        # Braking too gently would leave us crawling.
        if speed > least and (speed > _GLIDE_SHARE * distance / time or braking == drive.smooth_braking):
            return speed, braking
    return None

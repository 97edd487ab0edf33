"""The stop limits: the places that we must be able to stop before.

Each comes from the last sound frame or route. So whatever interrupts those, the old limits stand.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass

from bipm_mpc.macc.belief import Belief, Target
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.safety.kinematics import braking_distance

SIGHT, LINE = -1.0, -2.0  # the sources that are no target
# A sensor that has lost things before is given this many times as long to find one again.
_MISS_FACTOR = 3.0
# In telling whether a light will be red when we reach it, a car at rest is taken to set off at this, in m/s.
_CRAWL = 1.0


@dataclass(slots=True)
class Limit:
    """`source` is a target's number, `SIGHT` or `LINE`. The rest says what it is measured to be doing.

    `rear` is as near as we may come to it now, and `noise` is how far the limit jitters.
    """

    source: float
    place: float
    rear: float
    speed: float = 0.0
    braking: float = 0.0
    noise: float = 0.0
    is_passing: bool = False  # it has yet to come into our way, or will leave it


def clearance(params: SharedParams) -> float:
    return min(params.safety.clearance, params.gap.standstill / 2.0)


def limit_behind(place: float, speed: float, lead_braking: float, clearance: float) -> float:
    """However it brakes from here, it will stand beyond this."""
    return place + braking_distance(speed, lead_braking) - clearance


def noise_of(target: Target, lead_braking: float) -> float:
    """By how much its limit may be nearer than its estimates give."""
    return 4.0 * target.gap_deviation + 2.0 * target.speed_deviation * max(target.speed, 0.0) / lead_braking


def traffic_limits(params: SharedParams, belief: Belief, clear_times: Mapping[float, float]) -> list[Limit]:
    """The end of our sight, and a limit for each target.

    `clear_times` are the guard's own, for some targets.
    """
    ahead, safety, room = belief.ahead, params.safety, clearance(params)
    end_of_sight = ahead.place + min(ahead.sight, safety.sight) - room
    limits = [Limit(SIGHT, end_of_sight, math.inf, belief.car.speed)]
    clear_time = max(safety.clear_time, _MISS_FACTOR * ahead.longest_miss)
    for target in ahead.targets:
        place, speed = target.least_place, target.least_speed
        # Once the road has read clear for long enough, it is taken to have gone on as it was.
        if target.missed_for > clear_times.get(target.number, clear_time):
            place, speed = ahead.place + target.gap, target.speed
        limits.append(
            Limit(
                target.number,
                limit_behind(place, speed, safety.lead_braking, room),
                ahead.place + target.gap - room,
                max(target.speed, 0.0),
                max(-target.sure_acceleration, 0.0),
                noise_of(target, safety.lead_braking),
                target.start > 0.0 or target.end < math.inf,
            )
        )
    return limits


class Lines:
    """Finds the route's first closed line.

    One behind our bumper counts if we should have stopped before it.
    """

    def __init__(self) -> None:
        self.place = self.opens = self._came_from = math.inf
        self._released = -math.inf

    def update(self, params: SharedParams, belief: Belief, ours: bool, resume: bool) -> None:
        """`ours`: the last tick's driving was.

        With `resume` the driver lets us leave a line that we are over.
        """
        car, now, stops, overhang = belief.car, belief.now, belief.stops, params.vehicle.length / 2.0
        if resume:
            self._released = car.place
        reach = car.place
        if abs(car.speed) < params.hold.speed:
            reach -= overhang
        if ours:
            # A pause may have carried our odometer past a line that we have yet to reach.
            reach = min(reach, self.place - overhang, self._came_from + overhang)
        self._came_from = car.place
        self.place = self.opens = math.inf
        first = bisect_left(stops, max(reach, self._released), key=lambda stop: stop.distance)
        for index in range(first, len(stops)):
            stop = stops[index]
            distance = stop.distance - car.place
            if distance > params.safety.sight:
                break
            if stop.end > now and stop.start <= now + max(distance, 0.0) / max(car.speed, _CRAWL):
                self.place, self.opens = stop.distance, stop.end
                break

"""The duty to yield: whether one of our cars may enter a junction, and if not, for how long."""

import math
from collections.abc import Iterator

import libsumo

from bipm_mpc.sim.sumo.conflicts import conflict_zone
from bipm_mpc.sim.sumo.lights import AMBER, RED
from bipm_mpc.sim.sumo.network import Link
from bipm_mpc.sim.sumo.traffic import SumoTraffic, Vehicle

# SUMO's letters for a link with priority (a zipper takes turns instead), and for a stop sign.
_FREE, _STOP_SIGNS, _ALL_WAY_STOP = "MGOZY", "sw", "w"
# In m/s²: what we count on of our own start, fear of another's, count on of it, and may ask of its brakes.
_OWN_START, _QUICK_START, _SLOW_START, _IMPOSED_BRAKING = 1.6, 2.0, 1.0, 2.5
# Seconds to spare before a car with priority, and more once we have chosen to wait; and our reaction time.
_SPARE_TIME, _SPARE_TIME_TO_RELENT, _REACTION = 0.8, 1.1, 0.4
# We go on if stopping needs more braking than the first, unless the way is blocked and the second will do.
_FIRM_BRAKING, _HARDEST_BRAKING = 3.0, 7.0
STANDING, AT_LINE = 0.1, 3.5
# Of two that have stood for the first time, the longer waiter goes. After the second, a foe is stuck.
_HESITATION, _STUCK = 2.0, 15.0


class Yielding:
    def __init__(self, traffic: SumoTraffic, car: Vehicle) -> None:
        self._traffic, self._car = traffic, car
        self._waiting_at: set[Link] = set()
        self._stopped_at: Link | None = None

    def closed_for(self, link: Link, distance: float) -> tuple[float, float] | None:
        """The distance to the line to wait at, and the seconds until it opens. `distance` is to the link."""
        car, state, line = self._car, link.state(), distance + link.waiting_place
        if state in _STOP_SIGNS and distance > 0.0 and self._stopped_at is not link:
            if distance < AT_LINE and car.speed < STANDING:
                self._stopped_at = link
            return distance, math.inf
        opens = self._opens(link, state, line) if line > -_REACTION else None
        if opens is None:
            self._waiting_at.discard(link)
            return None
        self._waiting_at.add(link)
        return line, opens

    def _opens(self, link: Link, state: str, line: float) -> float | None:
        car, was_waiting = self._car, link in self._waiting_at
        if not self._can_stop(line, _HARDEST_BRAKING, was_waiting):
            return None
        limit = _limit_in(link)
        top = max((car.speed + limit) / 2.0, min(limit, libsumo.lane.getMaxSpeed(link.source.name)))
        arrival = opens = _time_to_cover(line, min(car.speed, top), _OWN_START, top)
        entry = min(math.sqrt(car.speed**2 + 2.0 * _OWN_START * max(line, 0.0)), limit)
        # A car that has to wait comes to the line slowly.
        entry = min(entry, car.speed + 1.0) if was_waiting else entry

        taken = list(self._crossers(link, entry))
        if state not in _FREE and self._can_stop(line, _FIRM_BRAKING, was_waiting):
            spare = _SPARE_TIME_TO_RELENT if was_waiting else _SPARE_TIME
            taken += [(begins - spare, ends) for begins, ends in self._claims(link, state, entry)]
        for begins, ends in sorted(taken):
            if begins <= opens + _SPARE_TIME * (opens > arrival) and opens < ends:
                opens = ends
        return opens if opens > arrival else None

    def _can_stop(self, line: float, braking: float, was_waiting: bool) -> bool:
        speed = self._car.speed
        return was_waiting or speed * _REACTION + speed**2 / (2.0 * braking) < line + STANDING

    def _crossers(self, link: Link, entry: float) -> Iterator[tuple[float, float]]:
        """Until when those who already cross our way close the line, whoever has priority."""
        for foe in link.foes:
            for distance, other in self._traffic.bound_for(foe) if foe.target is not link.target else ():
                if distance < -foe.waiting_place and other is not self._car:
                    yield 0.0, _passed(link, entry, foe, distance, other)
        if any(map(libsumo.edge.getLastStepPersonIDs, link.crossings)):
            yield 0.0, math.inf

    def _claims(self, link: Link, state: str, entry: float) -> Iterator[tuple[float, float]]:
        """The times between which we must not pass the line at this speed, for each car with priority."""
        car, limit = self._car, _limit_in(link)
        for foe, has_priority in link.foes.items():
            if not has_priority and state != _ALL_WAY_STOP:
                continue
            across = conflict_zone(link, foe)[1] - link.waiting_place + car.length
            crossing = _REACTION + _time_to_cover(across, entry, _OWN_START, limit)
            leaving = min(entry + _OWN_START * crossing, limit)
            for distance, other in self._traffic.bound_for(foe):
                if other is car or (distance > -foe.waiting_place and self._stays(foe, distance, other)):
                    continue
                top = max(libsumo.lane.getMaxSpeed(foe.source.name), other.speed)
                comes = _time_to_cover(distance + conflict_zone(foe, link)[0], other.speed, _QUICK_START, top)
                if foe.target is link.target and other.speed > leaving:
                    evening_out = (other.speed - leaving) ** 2 / (2.0 * (_OWN_START + _IMPOSED_BRAKING))
                    comes -= evening_out / other.speed
                yield comes - crossing, _passed(link, entry, foe, distance, other)

    def _stays(self, foe: Link, distance: float, other: Vehicle) -> bool:
        """Whether a car that is before its line will stop there."""
        state = foe.state()
        can_stop = distance > other.speed**2 / (2.0 * _FIRM_BRAKING)
        is_held = (state in RED and distance > 0.0) or (state in AMBER and can_stop)
        return is_held or (state == _ALL_WAY_STOP and distance > AT_LINE) or self._lets_us_go(other)

    def _lets_us_go(self, other: Vehicle) -> bool:
        """Someone must go first where all wait for one another."""
        if other.speed > STANDING:
            return False
        ours, theirs = (libsumo.vehicle.getWaitingTime(vehicle.name) for vehicle in (self._car, other))
        # Once we have set off on that ground, we go on.
        has_set_off = self._car.speed > STANDING and theirs > _HESITATION and not self._waiting_at
        is_our_turn = theirs > _HESITATION and (ours, other.number) > (theirs, self._car.number)
        return has_set_off or is_our_turn or theirs > _STUCK or libsumo.vehicle.isStopped(other.name)


def _limit_in(link: Link) -> float:
    return libsumo.lane.getMaxSpeed((link.inside or [link.target])[-1].name)


def _passed(link: Link, entry: float, foe: Link, distance: float, other: Vehicle) -> float:
    """From when we may pass our line at the speed `entry`, and find that the other car has gone by."""
    begins, ends = conflict_zone(foe, link)
    # One that joins our lane need only be well ahead, since we then follow it.
    to_go = distance + other.length + ((begins + ends) / 2.0 if foe.target is link.target else ends)
    if to_go <= 0.0 or other.speed < STANDING:
        return math.inf if to_go > 0.0 else 0.0
    speed = min(other.speed, (other.speed + _limit_in(foe)) / 2.0)
    clears = _time_to_cover(to_go, speed, _SLOW_START, max(_limit_in(foe), speed))
    approach = conflict_zone(link, foe)[0] - link.waiting_place
    return clears + _REACTION - _time_to_cover(approach, entry, _QUICK_START, _limit_in(link))


def _time_to_cover(distance: float, speed: float, acceleration: float, top: float) -> float:
    distance, top = max(distance, 0.0), max(top, STANDING)
    reached = min(math.sqrt(speed**2 + 2.0 * acceleration * distance), top)
    rest = distance - (reached**2 - speed**2) / (2.0 * acceleration)
    return (reached - speed) / acceleration + rest / top

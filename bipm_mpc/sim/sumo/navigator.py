"""The route of one of our cars: the limits along its path, and every line that it must not cross."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import dropwhile

import libsumo

from bipm_mpc.macc.signals import Route, Stop
from bipm_mpc.sim.sumo.lights import RED, Lights
from bipm_mpc.sim.sumo.network import Lane, Link
from bipm_mpc.sim.sumo.paths import Path
from bipm_mpc.sim.sumo.sensor import Sensor
from bipm_mpc.sim.sumo.traffic import SumoTraffic, Vehicle
from bipm_mpc.sim.sumo.yielding import Yielding

_LIGHT_RANGE, _MOST_CLOSURES = 700.0, 3
# A line that may yet open is told once it is within this much of needing this braking.
_NOTICE, _GENTLE_BRAKING = 30.0, 1.3
# We stop for an amber with up to this braking. Nor do we plan to pass in its last second.
_AMBER_BRAKING, _LAST_OF_AMBER = 2.2, 1.0
# We slow at this rate for a sign that is about to change, and are done this early.
_SIGN_BRAKING, _SIGN_LEAD = 1.0, 2.5
_QUEUE_SPEED, _QUEUE_GAP = 1.0, 6.0
_BEYOND = 1e4


class Navigator:
    def __init__(
        self,
        traffic: SumoTraffic,
        car: Vehicle,
        sensor: Sensor,
        lights: Lights,
        limit_changes: Mapping[str, Sequence[tuple[float, float]]],
    ) -> None:
        self._traffic, self._car, self._sensor = traffic, car, sensor
        self._lights, self._limit_changes = lights, limit_changes
        self._yielding = Yielding(traffic, car)
        self._speed_factor = libsumo.vehicle.getSpeedFactor(car.name)

    def route(self) -> Route:
        car, path = self._car, self._traffic.path(self._car)
        ahead = dropwhile(lambda place: place[1] is not car.lane, path.lanes)
        lanes = [(start - car.position, lane) for start, lane in ahead]
        distances, limits = [start for start, _ in lanes], [self._limit(*place) for place in lanes]
        limits[0] = min(limits[0], libsumo.vehicle.getAllowedSpeed(car.name))
        stops = list(self._lines(path))
        if (halt := self.next_halt()) is not None:
            stops.append(Stop(halt[1]))
        return Route(
            self._traffic.now, [*distances, distances[-1] + _BEYOND], [*limits, limits[-1]], stops=stops
        )

    def next_halt(self) -> tuple[float, float] | None:
        """The distances to both ends of the car's next stop in the scenario, if that is on its path."""
        car = self._car
        for stop in libsumo.vehicle.getStops(car.name, 1):
            if float(libsumo.vehicle.getStopParameter(car.name, 0, "speed") or 0.0) > 0.0:
                return None  # a waypoint
            edge = libsumo.lane.getEdgeID(stop.lane)
            for start, lane in self._traffic.path(car).lanes:
                if lane.edge == edge and start + stop.endPos > car.position - car.length:
                    return start + stop.startPos - car.position, start + stop.endPos - car.position
        return None

    def _limit(self, distance: float, lane: Lane) -> float:
        # SUMO may change our lane just before a turn, to one from which that is tighter.
        alike = lane.within.parallel_turns if lane.within and distance > 0.0 else ()
        limit, speed = (
            min(libsumo.lane.getMaxSpeed(on.name) for on in (lane, *alike)),
            max(self._car.speed, 1.0),
        )
        for time, coming in self._limit_changes.get(lane.name, ()):
            wait = time - self._traffic.now
            if -1.0 < wait < 1.5 * (distance + lane.length) / speed + _SIGN_LEAD:
                spare = wait - max(distance, 0.0) / speed - _SIGN_LEAD
                limit = min(limit, coming + _SIGN_BRAKING * max(spare, 0.0))
        return self._speed_factor * limit

    def _lines(self, path: Path) -> Iterator[Stop]:
        car, now = self._car, self._traffic.now
        notice = _NOTICE + car.speed**2 / (2.0 * _GENTLE_BRAKING)
        if path.dead_end - car.position < notice:
            yield Stop(path.dead_end - car.position)
        for start, link in path.links:
            distance = start - car.position
            if link.light and 0.0 <= distance < _LIGHT_RANGE:
                yield from self._closures(link, distance)
            if distance > notice or start >= path.dead_end or distance < -link.length:
                continue
            if distance > 0.0 and (
                link in self._sensor.merging.contested or self._would_block(link, distance)
            ):
                yield Stop(distance)
            if closed := self._yielding.closed_for(link, distance):
                yield Stop(closed[0], end=now + closed[1])

    def _closures(self, link: Link, distance: float) -> Iterator[Stop]:
        can_stop = self._car.speed**2 < 2.0 * _AMBER_BRAKING * distance
        for amber, red, green in self._lights.closures(link, self._traffic.now)[:_MOST_CLOSURES]:
            if can_stop:
                red = amber if amber == -math.inf else max(red - _LAST_OF_AMBER, amber)
            yield Stop(distance, red, green)

    def _would_block(self, link: Link, distance: float) -> bool:
        """Whether a queue would leave us standing in the way of the traffic that crosses."""
        car = self._car
        crosses = any(foe.target is not link.target for foe in link.foes)
        if not crosses or link.state() in RED or car.speed**2 > 2.0 * _AMBER_BRAKING * distance:
            return False
        clear = distance + link.length + car.length + _QUEUE_GAP
        return any(
            other.speed < _QUEUE_SPEED and distance + link.waiting_place < seen.x < clear
            for other, seen in self._sensor.in_way.items()
        )

"""Where SUMO's vehicles are. It asks SUMO only about those near our cars, and once a tick."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from operator import attrgetter

import libsumo

from bipm_mpc.sim.sumo.network import Lane, Link
from bipm_mpc.sim.sumo.paths import Path, find_path

_POSITION = attrgetter("position")
_PATH_LIFE = 1.0  # s, since a vehicle may be rerouted
# Traffic is looked for this many seconds upstream of a junction, and at least this many metres.
_UPSTREAM_TIME, _LEAST_UPSTREAM = 12.0, 120.0


@dataclass(eq=False)
class Vehicle:
    """`position` is its front's, along `lane`. `number` is its id for a tracker."""

    name: str
    number: int
    length: float
    width: float
    lane: Lane
    position: float = 0.0
    speed: float = 0.0
    seen_at: float = -math.inf
    path: Path | None = None
    path_found_at: float = -math.inf


class SumoTraffic:
    def __init__(self, lanes: dict[str, Lane]) -> None:
        self.now = 0.0
        self.has_sublanes = float(libsumo.simulation.getOption("lateral-resolution")) > 0.0
        slow_changes = libsumo.simulation.getOption("lanechange.duration").strip("0.:") != ""
        self.can_straddle = self.has_sublanes or slow_changes
        self._lanes, self._numbers = lanes, count(1)
        self._vehicles: dict[str, Vehicle] = {}
        self._on: dict[Lane, list[Vehicle]] = {}
        self._bound_for: dict[Link, list[tuple[float, Vehicle]]] = {}

    def advance(self, now: float) -> None:
        self.now, self._on, self._bound_for = now, {}, {}

    def forget(self, name: str) -> None:
        self._vehicles.pop(name, None)

    def vehicle(self, name: str) -> Vehicle | None:
        """None while it is off the road: parked, or being teleported."""
        vehicle = self._vehicles.get(name)
        if vehicle and vehicle.seen_at == self.now:
            return vehicle
        lane = self._lanes.get(libsumo.vehicle.getLaneID(name))
        if lane is None:
            return None
        if vehicle is None:
            size = libsumo.vehicle.getLength(name), libsumo.vehicle.getWidth(name)
            vehicle = self._vehicles[name] = Vehicle(name, next(self._numbers), *size, lane)
        vehicle.lane, vehicle.seen_at = lane, self.now
        vehicle.position = libsumo.vehicle.getLanePosition(name)
        vehicle.speed = libsumo.vehicle.getSpeed(name)
        return vehicle

    def on(self, lane: Lane) -> list[Vehicle]:
        """Those whose front is on it, the hindmost first."""
        if lane not in self._on:
            found = map(self.vehicle, libsumo.lane.getLastStepVehicleIDs(lane.name))
            self._on[lane] = sorted(filter(None, found), key=_POSITION)
        return self._on[lane]

    def beyond(self, lane: Lane, position: float) -> list[Vehicle]:
        """Those from there on. If each car went through its whole lane, a queue would cost its square."""
        vehicles = self.on(lane)
        return vehicles[bisect_left(vehicles, position, key=_POSITION) :]

    def path(self, vehicle: Vehicle) -> Path:
        path = vehicle.path
        if path is None or path.lane is not vehicle.lane or self.now > vehicle.path_found_at + _PATH_LIFE:
            path = vehicle.path = find_path(vehicle.name, vehicle.lane, path)
            vehicle.path_found_at = self.now
        return path

    def bound_for(self, link: Link) -> list[tuple[float, Vehicle]]:
        """Those that will take the link or have yet to clear it, each with the distance to its start."""
        if link not in self._bound_for:
            reach = max(_UPSTREAM_TIME * libsumo.lane.getMaxSpeed(link.source.name), _LEAST_UPSTREAM)
            near = [vehicle for vehicle in self.on(link.target) if vehicle.position < vehicle.length]
            near += [vehicle for lane in link.inside for vehicle in self.on(lane)]
            near += self._upstream(link.source, reach, set())
            starts = ((self.path(vehicle).start_of(link), vehicle) for vehicle in dict.fromkeys(near))
            self._bound_for[link] = [
                (start - vehicle.position, vehicle)
                for start, vehicle in starts
                if start is not None and -link.length - vehicle.length < start - vehicle.position < reach
            ]
        return self._bound_for[link]

    def _upstream(self, lane: Lane, reach: float, visited: set[Lane]) -> Iterator[Vehicle]:
        visited.add(lane)
        yield from (vehicle for vehicle in self.on(lane) if lane.length - vehicle.position < reach)
        for link in lane.entries if reach > lane.length else ():
            for part in link.inside:
                yield from self.on(part)
            if link.source not in visited:
                yield from self._upstream(link.source, reach - lane.length - link.length, visited)

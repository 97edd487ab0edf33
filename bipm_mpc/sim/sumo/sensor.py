"""What one of our cars sees, on a road straightened along its path."""

import math
from collections.abc import Iterator
from itertools import islice

import libsumo

from bipm_mpc.macc.signals import Objects, TrackedObject
from bipm_mpc.sim.sumo.merging import Merging
from bipm_mpc.sim.sumo.network import Lane
from bipm_mpc.sim.sumo.paths import Path
from bipm_mpc.sim.sumo.traffic import SumoTraffic, Vehicle

_RANGE, _MOST_IN_A_LANE = 180.0, 3
# A car that turns off is in our way until its tail is this far past the fork.
_FORK = 6.0
# SUMO calls a gap under the type's minGap a collision. What it asks beyond the usual is taken off our gaps.
_USUAL_MIN_GAP = 2.5
_TOUCHING = 0.1


class Sensor:
    """`has_lost_sight` says that something which was in our way on the last look is no longer."""

    def __init__(self, traffic: SumoTraffic, car: Vehicle) -> None:
        self._traffic, self._car = traffic, car
        self._clearance = max(libsumo.vehicle.getMinGap(car.name) - _USUAL_MIN_GAP, 0.0)
        self.merging = Merging(traffic, car)
        self.in_way: dict[Vehicle, TrackedObject] = {}
        self.has_lost_sight = False

    def look(self) -> Objects:
        traffic, car = self._traffic, self._car
        path = traffic.path(car)
        in_way = {other: self._object(other, gap, 0.0) for gap, other in self._turning_off(path)}
        for gap, other in islice(self._ahead(path, 0), _MOST_IN_A_LANE):
            in_way[other] = self._object(other, gap, self._across(other))
        beside = {}
        for side in (-1, 1):
            for gap, other in islice(self._ahead(path, side), _MOST_IN_A_LANE):
                if self._shares_a_lane(other, side):
                    in_way[other] = self._object(other, gap, 0.0)
                elif gap > 0.0:
                    offset = side * (car.lane.width + other.lane.width) / 2.0 + self._across(other)
                    beside[other] = self._object(other, gap, offset)
        for other, (gap, speed) in self.merging.leaders(path, self._ahead).items():
            in_way.setdefault(other, self._object(other, gap, 0.0, speed))
        self.has_lost_sight, self.in_way = not self.in_way.keys() <= in_way.keys(), in_way
        return Objects(traffic.now, list((beside | in_way).values()))

    def _object(self, other: Vehicle, gap: float, offset: float, speed: float | None = None) -> TrackedObject:
        gap, speed = max(gap - self._clearance, _TOUCHING), other.speed if speed is None else speed
        return TrackedObject(gap, offset, speed, width=other.width, track_id=other.number)

    def _ahead(self, path: Path, side: int) -> Iterator[tuple[float, Vehicle]]:
        """Those whose front is ahead of ours, on the path or beside it, with their gaps. Nearest first."""
        car = self._car
        for start, own in path.lanes:
            lane: Lane | None = own.beside(side)
            if start - car.position > _RANGE:
                return
            for other in self._traffic.beyond(lane, car.position - start) if lane else ():
                front = start + other.position - car.position
                if other is not car and 0.0 < front < _RANGE + other.length:
                    yield front - other.length, other

    def _turning_off(self, path: Path) -> Iterator[tuple[float, Vehicle]]:
        car = self._car
        for start, link in path.links:
            if start - car.position > _RANGE:
                return
            for fork in link.source.exits if start + _FORK > car.position else ():
                for distance, other in self._traffic.bound_for(fork) if fork is not link else ():
                    tail = -distance - other.length
                    if distance < 0.0 and tail < _FORK and start + tail > car.position:
                        yield start + tail - car.position, other

    def _across(self, other: Vehicle) -> float:
        if not self._traffic.has_sublanes:
            return 0.0
        place = libsumo.vehicle.getLateralLanePosition
        return place(other.name) - place(self._car.name)

    def _shares_a_lane(self, other: Vehicle, side: int) -> bool:
        """Whether it reaches into our lane or we into its, as during a lane change that takes time."""
        if not self._traffic.can_straddle:
            return False
        return any(
            inward * libsumo.vehicle.getLateralLanePosition(vehicle.name)
            > (vehicle.lane.width - vehicle.width) / 2.0 + _TOUCHING
            or inward * libsumo.vehicle.getLateralSpeed(vehicle.name) > math.sqrt(_TOUCHING)
            for vehicle, inward in ((other, -side), (self._car, side))
        )

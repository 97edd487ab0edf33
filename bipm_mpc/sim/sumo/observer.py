"""Watches a run through SUMO's eyes, in the same way whoever drives."""

import math

import libsumo

from bipm_mpc.sim.sumo.lights import RED
from bipm_mpc.sim.sumo.network import Lane
from bipm_mpc.sim.sumo.outcome import Incident, TrafficOutcome, Trip


class Observer:
    """`chosen` are the vehicles of the chosen types now in the network, each with the lane it was last on."""

    def __init__(self, outcome: TrafficOutcome, lanes: dict[str, Lane]) -> None:
        self._outcome, self._lanes = outcome, lanes
        self._under_way: dict[str, Trip] = {}
        self._collided: set[frozenset[str]] = set()
        self.chosen: dict[str, Lane | None] = {}

    def depart(self, name: str, now: float, is_chosen: bool) -> None:
        trip = Trip(is_chosen, now, libsumo.vehicle.getDepartDelay(name))
        self._outcome.trips[name] = self._under_way[name] = trip
        if is_chosen:
            self.chosen[name] = None

    def arrive(self, name: str, now: float) -> None:
        self.chosen.pop(name, None)
        if trip := self._under_way.pop(name, None):
            trip.arrival = now

    def watch(self, now: float) -> None:
        """After every step."""
        incidents = self._outcome.incidents
        for crash in libsumo.simulation.getCollisions():
            if (pair := frozenset((crash.collider, crash.victim))) not in self._collided:
                self._collided.add(pair)
                incidents.append(Incident(now, "collision", crash.collider, crash.lane, crash.victim))
        for name in libsumo.simulation.getStartingTeleportIDList():
            lane = self.chosen.get(name)
            incidents.append(Incident(now, "teleport", name, lane.name if lane else ""))
            if lane:
                self.chosen[name] = None
        for name, before in self.chosen.items():
            lane = self.chosen[name] = self._lanes.get(libsumo.vehicle.getLaneID(name))
            if lane:
                trip, limit = self._under_way[name], libsumo.lane.getMaxSpeed(lane.name)
                trip.over_limit = max(trip.over_limit, libsumo.vehicle.getSpeed(name) - limit)
            if before and lane and lane.edge != before.edge and _passed_red(before, lane):
                incidents.append(Incident(now, "red light", name, before.name))

    def sample(self) -> None:
        """On every tick. SUMO gives a huge negative number for what it does not know."""
        for name, trip in self._under_way.items():
            speed = libsumo.vehicle.getSpeed(name)
            trip.speeds.append(speed if speed >= 0.0 else math.nan)
            trip.grades.append(math.tan(math.radians(libsumo.vehicle.getSlope(name))) if speed > 0.0 else 0.0)


def _passed_red(before: Lane, lane: Lane) -> bool:
    taken = (link for link in before.exits if lane.edge in (on.edge for on in (*link.inside, link.target)))
    return any(link.light and link.state() in RED for link in taken)

"""What the controller is shown of the truth: late, noisy, rounded, and spoilt by faults."""

import math
from collections.abc import Callable
from dataclasses import replace
from random import Random

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.signals import Ego, Lead, Objects, Route
from bipm_mpc.sim.channel import Moment, SampledChannel
from bipm_mpc.sim.faults import EgoFaults, Harm, RouteFaults
from bipm_mpc.sim.journey import Journey
from bipm_mpc.sim.road import ROUTE_RATE, CentreLine, Road
from bipm_mpc.sim.scene import Traffic
from bipm_mpc.sim.sensing import Sensing as Sensing
from bipm_mpc.sim.tracker import SimulatedTracker


class Sensors:
    """`ego`, `lead` and `route` are the latest messages, from the first call of `sense` on."""

    ego: Ego
    lead: Lead | Objects

    def __init__(
        self,
        sensing: Sensing,
        params: Params,
        traffic: Traffic | None,
        journey: Journey | None,
        clock: Callable[[float], float],
    ) -> None:
        plant = params.plant
        self.lead_measured_at = -math.inf
        self.route: Route | None = None
        self._lines: list[float] = []
        self._sensing, self._plant = sensing, plant
        self._sight = params.safety.sight
        self._traffic, self._clock, self._tick = traffic, clock, params.tick
        # A message is on its way for a while, and is the latest for a while more.
        delay = max(plant.lead_latency, plant.ego_latency)
        self._harms = [
            (fault.start, fault.end + delay, fault.harm)
            for fault in (*sensing.ego_faults, *sensing.lead_faults)
        ]
        # A line that a route leaves out is a new one once it is told.
        self._harms += [
            (fault.start, fault.end + 1.0 / ROUTE_RATE, fault.harm)
            for fault in sensing.route_faults
            if fault.harm is not Harm.HIDES
        ]
        self._route_faults = RouteFaults(sensing.route_faults, f"route {sensing.seed}")
        self._line = traffic.line if traffic else CentreLine(Road())
        self._mapped = journey or self._line
        self._random, self._gyro = Random(sensing.seed), Random(f"gyro {sensing.seed}")
        self._wheels = SampledChannel(plant.ego_rate, plant.ego_latency, params.tick)
        self._radar = SampledChannel(plant.lead_rate, plant.lead_latency, params.tick)
        self._map = SampledChannel(ROUTE_RATE, 0.0, params.tick)
        self._ego_faults = EgoFaults(sensing.ego_faults, f"ego {sensing.seed}")
        self._tracker = SimulatedTracker(sensing, params, traffic, self._random)

    def sense(self, present: Moment) -> None:
        """Call it on each tick."""
        is_due = self._plant.reports_route and self._map.poll(present)
        if is_due and (route := self._route_faults.spoil(self._read_route(present), present)):
            self.route, self._lines = route, [present.distance + stop.distance for stop in route.stops]
        wheels, radar = self._wheels.poll(present), self._radar.poll(present)
        if self._sensing.is_down(present.time):
            return
        if wheels and (ego := self._ego_faults.spoil(self._read_ego(wheels), wheels)):
            self.ego = ego
        if radar and (lead := self._tracker.read(self._stamp(self._radar, radar), radar, self.ego.speed)):
            self.lead, self.lead_measured_at = lead, radar.time

    def tells_of(self, line: float) -> bool:
        """Whether the latest route has a line at this place."""
        return line < math.inf and any(math.isclose(line, told, abs_tol=1e-6) for told in self._lines)

    def harm(self, truth: Moment) -> Harm:
        """To the reports of our speed, and of what is in our way within `safety.sight`."""
        sensing, gap, time = self._sensing, truth.gap, truth.time
        if gap < self._plant.blind_range or sensing.range < gap <= self._sight:
            worst = Harm.HIDES
        else:
            worst = Harm.WITHHOLDS if sensing.is_down(time) else Harm.NONE
        for start, end, harm in self._harms:
            if start <= time < end and harm > worst:
                worst = harm
        return worst

    def _stamp(self, channel: SampledChannel, truth: Moment) -> float:
        return self._clock(channel.arrival_of(truth) if self._plant.stamps_on_arrival else truth.time)

    def _read_route(self, truth: Moment) -> Route:
        route, stamp = self._mapped.route(truth.time, truth.distance), self._clock(truth.time)
        if not (ahead := stamp - truth.time):
            return route
        stops = [replace(stop, start=stop.start + ahead, end=stop.end + ahead) for stop in route.stops]
        return replace(route, stamp=stamp, stops=stops)

    def _read_ego(self, truth: Moment) -> Ego:
        plant, noise = self._plant, self._sensing.ego_speed_noise
        speed = self._random.gauss(truth.speed, noise) if noise else truth.speed
        if plant.wheel_unsigned:
            speed = abs(speed)
        if abs(speed) < plant.wheel_floor:
            speed = 0.0
        if plant.wheel_step:
            speed -= math.remainder(speed, plant.wheel_step)
        traction, brake = (truth.traction, truth.brake) if plant.reports_forces else (None, None)
        grade = truth.grade if plant.reports_grade else 0.0
        return Ego(
            self._stamp(self._wheels, truth), speed, grade, traction, brake, self._read_yaw_rate(truth)
        )

    def _read_yaw_rate(self, truth: Moment) -> float | None:
        """Only a list of objects has a use for it."""
        if self._plant.sensor == "lead" or not self._plant.reports_yaw_rate:
            return None
        yaw_rate, traffic = truth.speed * self._line.curvature(truth.distance), self._traffic
        if traffic and traffic.changes_lane:
            before, now = (traffic.own_heading(truth.time - ago, truth.speed) for ago in (self._tick, 0.0))
            yaw_rate += (now - before) / self._tick
        return self._gyro.gauss(yaw_rate, self._sensing.yaw_rate_noise)

"""What the controller is shown of the truth: late, noisy, rounded, and spoilt by faults."""

import math
from random import Random

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.signals import Ego, Lead, Objects, Route
from bipm_mpc.sim.channel import Channel, Moment
from bipm_mpc.sim.faults import EgoFaults
from bipm_mpc.sim.journey import Journey
from bipm_mpc.sim.road import ROUTE_RATE, CentreLine, Road
from bipm_mpc.sim.scene import Traffic
from bipm_mpc.sim.sensing import Sensing as Sensing
from bipm_mpc.sim.tracker import Tracker


class Sensors:
    """`ego`, `lead` and `route` are the latest messages, from the first call of `sense` on."""

    ego: Ego
    lead: Lead | Objects

    def __init__(
        self, sensing: Sensing, params: Params, traffic: Traffic | None = None, journey: Journey | None = None
    ) -> None:
        plant = params.plant
        self.lead_measured_at = -math.inf
        self.route: Route | None = None
        self._sensing, self._plant = sensing, plant
        self._sight = params.safety.sight
        self._misleading = [each for each in (*sensing.ego_faults, *sensing.lead_faults) if each.misleads]
        self._line = traffic.line if traffic else CentreLine(Road())
        self._mapped = journey or self._line
        self._random, self._gyro = Random(sensing.seed), Random(f"gyro {sensing.seed}")
        self._wheels = Channel(plant.ego_rate, plant.ego_latency, params.tick)
        self._radar = Channel(plant.lead_rate, plant.lead_latency, params.tick)
        self._map = Channel(ROUTE_RATE, 0.0, params.tick)
        self._ego_faults = EgoFaults(sensing.ego_faults, f"ego {sensing.seed}")
        self._tracker = Tracker(sensing, params, traffic, self._random)

    def sense(self, present: Moment) -> None:
        """Call it on each tick."""
        if self._plant.reports_route and self._map.poll(present):
            self.route = self._mapped.route(present.time, present.distance)
        wheels, radar = self._wheels.poll(present), self._radar.poll(present)
        if self._sensing.is_down(present.time):
            return
        if wheels and (ego := self._ego_faults.spoil(self._read_ego(wheels), wheels)):
            self.ego = ego
        if radar:
            stamp, wheel_error = self._stamp(self._radar, radar), self.ego.speed - radar.speed
            if lead := self._tracker.read(stamp, radar, wheel_error):
                self.lead, self.lead_measured_at = lead, radar.time

    def are_right(self, truth: Moment) -> bool:
        """Whether our speed, and what is in our way within `safety.sight`, are reported as they are."""
        sensing, gap = self._sensing, truth.gap
        is_unseen = gap < self._plant.blind_range or sensing.range < gap <= self._sight
        is_spoilt = any(fault.start <= truth.time < fault.end for fault in self._misleading)
        return not (is_unseen or is_spoilt or sensing.is_down(truth.time))

    def _stamp(self, channel: Channel, truth: Moment) -> float:
        return channel.arrival_of(truth) if self._plant.stamps_on_arrival else truth.time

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
        curvature = self._line.curvature(truth.distance)
        return self._gyro.gauss(truth.speed * curvature, self._sensing.yaw_rate_noise)

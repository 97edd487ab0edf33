"""What the controller believes about its car, the traffic and the road, from screened messages."""

import math
from copy import copy

from bipm_mpc.macc.belief import Belief
from bipm_mpc.macc.estimation.clock import Clock
from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.estimation.route_memory import RouteMemory
from bipm_mpc.macc.estimation.screen import (
    EgoInput,
    EgoReading,
    Input,
    TrafficInput,
    number,
    read_ego,
    read_traffic,
)
from bipm_mpc.macc.estimation.traffic import TrafficEstimator
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.route.road_ahead import NO_ROAD, RoadAhead
from bipm_mpc.macc.signals import Fault, Route
from bipm_mpc.macc.thresholds import Thresholds, thresholds_for
from bipm_mpc.sections.vehicle import GRAVITY
from bipm_mpc.solvers.jit.entries import entry
from bipm_mpc.solvers.jit.structs import struct


@struct
class StateEstimator:
    """`measured_grade` is the last that the car reported, as far as it is believed, or 0."""

    set_speed: float
    measured_grade: float
    car: EgoEstimator
    traffic: TrafficEstimator
    _packed: SharedParams
    _limits: Thresholds

    def __init__(self, params: SharedParams) -> None:
        self._use(params)
        self.set_speed, self.clock, self.route = params.set_speed, Clock(), RouteMemory()
        self.ego, self.frames = Input("ego state", read_ego), Input("lead state", read_traffic)
        self.car = EgoEstimator(self._packed, self._limits)
        self.traffic = TrafficEstimator(self._packed, self._limits)

    def configure(self, params: SharedParams) -> None:
        if params.set_speed != self._params.set_speed:
            self.set_speed = params.set_speed
        self._use(params)
        self.car.configure(self._packed, self._limits)
        self.traffic.configure(self._packed, self._limits)

    def update(
        self, now: float, ego: EgoInput, traffic: TrafficInput, route: Route | None, ours: bool, resume: bool
    ) -> dict[Fault, str]:
        """Returns the faults, with their texts. `ours`: the last tick's driving was."""
        params, limits, clock, car = self._params, self.limits, self.clock, self.car
        given, told = number(now), number(getattr(ego, "speed", 0.0))
        clock.advance(given, params.tick, told, told > params.hold.speed, limits)
        faults = {} if math.isfinite(given) else {Fault.CLOCK: "the clock is not finite"}
        if of_ego := self.ego.take(ego, clock.now, clock.offset, params, limits):
            faults[Fault.EGO_INPUT] = of_ego
        if of_traffic := self.frames.take(traffic, clock.now, clock.offset, params, limits):
            faults[Fault.TRAFFIC_INPUT] = of_traffic
        reading, seen = self.ego.latest, self.frames.latest
        if reading is not None and reading.stamp > car.stamp:
            self._take_ego(reading, ours, self.route.road or NO_ROAD)
        car.reckon(clock.now - 2.0 * params.fallback.timeout)
        self.route.update(route, car, clock, params, limits)
        if self.route.fault:
            faults[Fault.ROUTE_INPUT] = self.route.fault

        # A frame that came before our first speed has waited for it.
        if seen is not None and reading is not None and seen.stamp > self.traffic.stamp:
            road = NO_ROAD if self.route.road is None or self.route.is_sliding else self.route.road
            self.traffic.update(seen, car, not (of_ego or car.wheel.is_faulty), road)
        if resume:
            car.resume()
            self.traffic.resume()
        return faults | car.faults() | self.traffic.faults()

    def belief(self, ours: bool) -> Belief:
        now, road, ahead, wheel = self.clock.now, self.route.road, self.traffic.ahead, self.car.wheel
        self.car.look_ahead(now, ours)
        car = self.car.own
        # If what is ahead seems to come toward us, the wheel may have jumped up to the truth.
        if wheel.jump > 0.0 and any(target.direction < 0.0 for target in ahead.targets):
            car.unseen_speed = wheel.check.value
        return Belief(now, car, ahead, road.stops if road else (), self.set_speed)

    def input_fault(self, now: float, ego: EgoInput, traffic: TrafficInput) -> str:
        """Why `update` would refuse these messages, or nothing. It changes nothing."""
        setting = now + self.clock.offset, self.clock.offset, self._params, self.limits
        texts = copy(self.ego).take(ego, *setting), copy(self.frames).take(traffic, *setting)
        return "; ".join(filter(None, texts))

    def warning(self, place: float) -> str:
        """What we drive on in spite of."""
        of_objects, of_route = (
            self.frames.latest.warning if self.frames.latest else "",
            self.route.warning(place),
        )
        return f"{of_objects}; {of_route}" if of_objects and of_route else of_objects or of_route

    def _use(self, params: SharedParams) -> None:
        """Python reads ordinary objects faster than it does the kernels' copies."""
        self._params = self._packed = params
        self.limits = self._limits = thresholds_for(params)

    @entry
    def _take_ego(self, ego: EgoReading, ours: bool, road: RoadAhead) -> None:
        car, limits, traffic, grade = self.car, self._limits, self.traffic, ego.grade
        step = ego.stamp - car.stamp if car.has_started else self._packed.tick
        if abs(grade) > 0.0 and self.measured_grade:
            # An inclinometer also feels our acceleration, which would feed on itself if believed at once.
            most, before = step * limits.hill_rate / GRAVITY, self.measured_grade
            grade = min(max(grade, before - most), before + most)
        self.measured_grade = 0.0 if math.isnan(grade) else grade
        if road.has_grade and not self.measured_grade:
            grade = road.grade_at(car.odometer.ahead(ego.stamp - step / 2.0, car.speed))
        unseen = limits.unseen_speed
        if traffic.keeps_pace:
            unseen = math.inf  # the speed really is constant, and we are not obeyed
        elif abs(ego.speed) <= car.wheel.resolution and not traffic.bias < -limits.least_closing:
            unseen = min(limits.unseen_start, self.set_speed + unseen)  # nothing shows that we move
        car.update(EgoReading(ego.stamp, ego.speed, grade, ego.forces, ego.yaw_rate), ours, unseen)
        if not math.isnan(ego.yaw_rate):
            traffic.curvature.update(step, car.speed, ego.yaw_rate, limits)
        elif traffic.curvature.is_known:
            traffic.curvature.miss(step, limits)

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
from bipm_mpc.macc.safety.kinematics import counted_brakes
from bipm_mpc.macc.signals import Fault, Route
from bipm_mpc.macc.thresholds import thresholds_for
from bipm_mpc.sections.vehicle import GRAVITY


class StateEstimator:
    def __init__(self, params: SharedParams) -> None:
        self._params, self.limits, self.set_speed = params, thresholds_for(params), params.set_speed
        self.clock, self.route = Clock(), RouteMemory()
        self.ego, self.frames = Input("ego state", read_ego), Input("lead state", read_traffic)
        self.car, self.traffic = EgoEstimator(params, self.limits), TrafficEstimator(params, self.limits)
        self._measured_grade: float | None = None

    def configure(self, params: SharedParams) -> None:
        if params.set_speed != self._params.set_speed:
            self.set_speed = params.set_speed
        self._params, self.limits = params, thresholds_for(params)
        self.car.configure(params, self.limits)
        self.traffic.configure(params, self.limits)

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
        if reading is not None and (car.stamp is None or reading.stamp > car.stamp):
            self._take_ego(reading, ours)
        car.reckon(clock.now - 2.0 * params.fallback.timeout)
        self.route.update(route, car, clock, params, limits)
        if self.route.fault:
            faults[Fault.ROUTE_INPUT] = self.route.fault

        # A frame that came before our first speed has waited for it.
        if seen is not None and car.stamp is not None and seen.stamp > self.traffic.stamp:
            braking = counted_brakes(params, car.brake_gain, car.resistance(0.0)).deceleration
            is_sound = not (of_ego or car.wheel.is_faulty)
            speed = abs(car.wheel.check.value) if is_sound else None
            road = None if self.route.is_sliding else self.route.road
            self.traffic.update(seen, *car.motion_at(seen.stamp), speed, braking, road)
        if resume:
            car.resume()
            self.traffic.resume()
        return faults | car.faults() | self.traffic.faults()

    def belief(self, ours: bool) -> Belief:
        now, road, ahead, wheel = self.clock.now, self.route.road, self.traffic.ahead, self.car.wheel
        car = self.car.own_car(now, ours)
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
        of_objects = self.frames.latest.warning if self.frames.latest else ""
        return "; ".join(filter(None, [of_objects, self.route.warning(place)]))

    def _take_ego(self, ego: EgoReading, ours: bool) -> None:
        car, road, limits, traffic = self.car, self.route.road, self.limits, self.traffic
        step = self._params.tick if car.stamp is None else ego.stamp - car.stamp
        if ego.grade and self._measured_grade:
            # An inclinometer also feels our acceleration, which would feed on itself if believed at once.
            most, before = step * limits.hill_rate / GRAVITY, self._measured_grade
            ego.grade = min(max(ego.grade, before - most), before + most)
        self._measured_grade = ego.grade
        if road is not None and road.grade is not None and not ego.grade:
            grade = road.grade_at(car.odometer.ahead(ego.stamp - step / 2.0, car.speed))
            # A copy, since the plan tells a measured grade from the route's.
            ego = EgoReading(ego.stamp, ego.speed, grade, ego.forces, ego.yaw_rate)
        unseen = limits.unseen_speed
        if traffic.keeps_pace:
            unseen = math.inf  # the speed really is constant, and we are not obeyed
        elif abs(ego.speed) <= car.wheel.resolution and not traffic.bias < -limits.least_closing:
            unseen = min(limits.unseen_start, self.set_speed + unseen)  # nothing shows that we move
        car.update(ego, ours, unseen)
        if ego.yaw_rate is not None:
            traffic.curvature.update(step, car.speed, ego.yaw_rate, limits)
        elif traffic.curvature.is_known:
            traffic.curvature.miss(step, limits)

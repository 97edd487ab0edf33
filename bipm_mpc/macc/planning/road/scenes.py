"""The road problem's scene, from the estimates: the state from which a command given now acts at once."""

import numpy as np

from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.estimation.traffic import TrafficEstimator
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.planning.road.foresight import Foresight
from bipm_mpc.macc.planning.road.limits import kept_share
from bipm_mpc.macc.planning.road.prediction import LeadMotion
from bipm_mpc.macc.planning.road.queue import Queue
from bipm_mpc.macc.route.preview import Previewer
from bipm_mpc.macc.scene import Array, Obstacle, Scene
from bipm_mpc.macc.signals import Command, Mode
from bipm_mpc.macc.tracking.records import Target

# The defended share follows the regained gap from a little below, so that noise does not push it up.
_SHARE_SLACK = 0.05
# Until a target is confirmed, it is taken to be so far that this share of the comfortable braking will do.
_DOUBTFUL_BRAKING = 0.7


class RoadScenes:
    def __init__(self, params: SharedParams, times: Array, like: object = None) -> None:
        self._params = params
        self._foresight: Foresight = Foresight(params, np.concatenate(([0.0], times)))
        self._previewer: Previewer = Previewer(
            params, times, like._previewer if isinstance(like, RoadScenes) else None
        )
        self.reset()

    def reset(self) -> None:
        self._kept_shares: dict[float, float] = {}
        self._foresight.credits = {}
        self._previewer.reset()

    def continue_from(self, other: object) -> None:
        if not isinstance(other, RoadScenes):
            return
        self._previewer.continue_from(other._previewer)
        self._foresight.credits = other._foresight.credits
        # A safe gap that has just been widened is won gradually, like one lost to a cut-in.
        if other._params.gap == self._params.gap:
            self._kept_shares = other._kept_shares

    def scene(self, now: float, state: StateEstimator, last: Command) -> Scene:
        params, car, traffic = self._params, state.car, state.traffic
        speed, ahead = car.commanded_speed(now), params.vehicle.braking_time
        speed_now, odometer = car.motion_at(now)
        odometer += ahead * (speed_now + speed) / 2.0
        start = now + ahead
        nearest = next(iter(self._kept_shares), None)
        obstacles, acceleration = self._obstacles(start, odometer, speed, traffic), last.acceleration
        if last.mode is Mode.EMERGENCY and nearest is not None and nearest not in self._kept_shares:
            # What we braked for is gone, or never was. To ease off slowly would endanger the car behind.
            acceleration = max(acceleration, -params.road.gentle_acceleration)
        forces = last.traction, last.brake, acceleration
        road = car.grade, params.speed_limit, car.disturbance, car.brake_gain
        scene = Scene(speed, *forces, obstacles, *road, state.set_speed)
        route = state.route.road
        if route is not None:
            scene.preview = self._previewer.preview(route, start, odometer, scene)
            if route.grade is not None and params.vehicle.feels_grade:
                # A grade that the car measures corrects the route's.
                measured = state.inputs.ego.grade if state.inputs.ego else 0.0
                scene.grade = scene.preview.grade + (measured and measured - route.grade_at(odometer))
        return scene

    def _obstacles(
        self, start: float, odometer: float, speed: float, traffic: TrafficEstimator
    ) -> list[Obstacle]:
        params, cars, places, shares = self._params, [], [], {}
        elapsed, queue = start - traffic.tracker.stamp, Queue(params)
        for target in traffic.targets:
            acceleration = target.acceleration if target.confirmed else 0.0
            gap, lead_speed = traffic.carried_to(start, odometer, target, acceleration)
            if queue.ignores(target, speed, was_heeded=target.number in self._kept_shares):
                continue
            gap = queue.join(target, gap)
            share = shares[target.number] = self._defended_share(target, speed, gap, lead_speed)
            if not target.confirmed:
                gap = max(gap, self._harmless_gap(speed, lead_speed))
            lead = LeadMotion(lead_speed, acceleration, target.average_speed, target.direction < 0.0)
            window = max(target.start - elapsed, 0.0), target.end - elapsed
            sure = target.confirmed * target.sure_acceleration
            places.append((gap, (share, *window, sure)))
            cars.append((target, lead))
        self._kept_shares = shares
        forecasts = self._foresight.speeds(cars, traffic.plans, traffic.tracker.stamp, elapsed)
        return [Obstacle(gap, *speeds, *rest) for (gap, rest), speeds in zip(places, forecasts, strict=True)]

    def _defended_share(self, target: Target, speed: float, gap: float, lead_speed: float) -> float:
        """Only a new target lowers it. A lead that brakes earns no such allowance."""
        share = self._kept_shares.get(target.number)
        if share is None:
            return kept_share(self._params, speed, gap, lead_speed)
        if share == 1.0:
            return share
        return max(share, kept_share(self._params, speed, gap * (1.0 - _SHARE_SLACK), lead_speed))

    def _harmless_gap(self, speed: float, lead_speed: float) -> float:
        comfort, closing = self._params.comfort, max(speed - lead_speed, 0.0)
        braking = _DOUBTFUL_BRAKING * comfort.deceleration
        return self._params.gap.safe + closing * (braking / comfort.jerk + closing / braking) / 2.0

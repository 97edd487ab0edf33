"""The road problem's scene, from the estimates: the state from which a command given now acts at once."""

import math
from collections.abc import Sequence

import numpy as np

from bipm_mpc.macc.belief import Belief, Target
from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.planning.road.prediction import Foresight, LeadMotion
from bipm_mpc.macc.planning.road.references import kept_share, least_gap, room_needed
from bipm_mpc.macc.route.preview import Previewer
from bipm_mpc.macc.safety.kinematics import Brakes, PointMass, after, counted_brakes, largest, without_lag
from bipm_mpc.macc.safety.limits import clearance, noise_of
from bipm_mpc.macc.safety.modes import Decision
from bipm_mpc.macc.scene import Array, Obstacle, Scene
from bipm_mpc.params.plain import plain

FURTHER_BACK = "following further back than time_gap, so as to be able to stop"
SLOWER = "driving slower than set, so as to be able to stop within sight"

_MOST_OBSTACLES = 4
# The defended share follows the regained gap from a little below, so that noise does not push it up.
_SHARE_SLACK = 0.05
_LATENCY_MEMORY = 0.99  # for each tick, of the oldest frame's age
# A car heads for a thing that has never moved, without slowing: it may be a bridge. The plan believes that
# until we would need the first of these decelerations, and again from the second.
_HEEDED_FROM, _HEEDED_UNTIL = 1.5, 0.8
_DRIVING, _SLOWING = 3.0, -0.5


class RoadScenes:
    def __init__(self, params: SharedParams, times: Array, like: object = None) -> None:
        self._params, self._gap_params = plain(params), params.gap
        self._foresight: Foresight = Foresight(params, np.concatenate(([0.0], times)))
        self._previewer: Previewer = Previewer(
            params, times, like._previewer if isinstance(like, RoadScenes) else None
        )
        self.reset()

    def reset(self) -> None:
        self._kept_shares: dict[float, float] = {}
        self._pressing: float | None = None
        self._latency, self._is_slowed = 0.0, False
        self._foresight.records = {}
        self._previewer.reset()

    def continue_from(self, other: object) -> None:
        if not isinstance(other, RoadScenes):
            return
        self._previewer.continue_from(other._previewer)
        self._foresight.records, self._latency = other._foresight.records, other._latency
        # A safe gap that has just been widened is won gradually, like one lost to a cut-in.
        if other._gap_params == self._gap_params:
            self._kept_shares = other._kept_shares

    def held_back(self, plan: Plan) -> str:
        """Why the last scene's plan does not aim at the driver's settings, or nothing."""
        if plan.cruising > 0.5:
            return SLOWER if self._is_slowed else ""
        return FURTHER_BACK if plan.time_gap > self._params.time_gap else ""

    def scene(self, belief: Belief, state: StateEstimator, last: Decision | None) -> Scene:
        params, car, vehicle = self._params, belief.car, self._params.vehicle
        own = without_lag(car.place_then, car.speed_then, car.acceleration_then, vehicle.brake_lag)
        start, pressing = belief.now + vehicle.braking_time, self._pressing
        self._latency = max(belief.now - belief.ahead.stamp, _LATENCY_MEMORY * self._latency)
        obstacles = self._obstacles(start, own, belief, state)

        force, acceleration = (last.force, self._last_acceleration(belief, last)) if last else (0.0, 0.0)
        if pressing is not None and pressing not in self._kept_shares:
            # What we braked for is gone, or never was. To ease off slowly would endanger the car behind.
            acceleration = max(acceleration, -params.road.gentle_acceleration)
        brakes = counted_brakes(params, car.brake_gain, car.slope_load)
        road = state.car.grade, self._speed_limit(belief, brakes), state.car.disturbance, car.brake_gain
        forces = max(force, 0.0), max(-force, 0.0), acceleration
        now = belief.now - state.clock.offset
        scene = Scene(own.speed, *forces, obstacles, *road, belief.set_speed, None, self._latency, now)
        route = state.route.road
        if route is not None:
            scene.preview = self._previewer.preview(route, start, own.place, scene, brakes)
            if route.grade is not None and vehicle.feels_grade:
                # A grade that the car measures corrects the route's.
                measured = (state.ego.latest and state.ego.latest.grade) or 0.0
                scene.grade = scene.preview.grade + (measured and measured - route.grade_at(own.place))
        return scene

    def _last_acceleration(self, belief: Belief, last: Decision) -> float:
        """Brakes do not move a car that is at rest."""
        if last.planned is not None:
            return last.planned
        car = belief.car
        net = car.applied(last.force) - car.load
        return (
            0.0
            if net < 0.0 and car.speed < self._params.hold.speed
            else net / self._params.vehicle.equivalent_mass
        )

    def _speed_limit(self, belief: Belief, brakes: Brakes) -> float:
        """We drive no faster than we can see."""
        params, latency = self._params, self._latency
        sight = min(belief.ahead.sight, params.safety.sight) - clearance(params)
        wished = min(belief.set_speed, params.speed_limit, params.vehicle.max_speed)
        self._is_slowed = room_needed(params, wished, brakes, latency) > sight
        if not self._is_slowed:
            return params.speed_limit
        return largest(lambda speed: room_needed(params, speed, brakes, latency) <= sight, 0.0, wished)

    def _obstacles(
        self, start: float, own: PointMass, belief: Belief, state: StateEstimator
    ) -> list[Obstacle]:
        params, ahead, cars, places, shares = self._params, belief.ahead, [], [], {}
        elapsed, queue = start - ahead.stamp, Queue(params)
        for target in _most_pressing(ahead.targets, own.speed):
            if queue.ignores(target, own.speed, was_heeded=target.number in self._kept_shares):
                continue
            if target.speed < 0.0:
                place, speed = target.gap + elapsed * target.speed, target.speed
            else:
                place, speed = after(PointMass(target.gap, target.speed), target.acceleration, elapsed)
            gap = queue.join(target, ahead.place + place - own.place)
            share = shares[target.number] = self._defended_share(target, own.speed, gap, speed)
            window = max(target.start - elapsed, 0.0), target.end - elapsed
            noise = noise_of(target, params.safety.lead_braking)
            places.append((gap, (share, *window, target.sure_acceleration, noise)))
            cars.append(
                (target, LeadMotion(speed, target.acceleration, target.average_speed, target.direction < 0.0))
            )
        self._kept_shares = shares
        self._pressing = min(cars, key=lambda car: _room(car[0], own.speed))[0].number if cars else None
        forecasts = self._foresight.speeds(cars, state.traffic.plans, ahead.stamp, elapsed)
        return [Obstacle(gap, *speeds, *rest) for (gap, rest), speeds in zip(places, forecasts, strict=True)]

    def _defended_share(self, target: Target, speed: float, gap: float, lead_speed: float) -> float:
        """Only a new target lowers it. A lead that brakes earns no such allowance."""
        share = self._kept_shares.get(target.number)
        if share is None:
            return kept_share(self._params, speed, gap, lead_speed)
        if share == 1.0:
            return share
        return max(share, kept_share(self._params, speed, gap * (1.0 - _SHARE_SLACK), lead_speed))


class Queue:
    """What the cars between us and an object make of it. Takes the targets in order, from the nearest."""

    def __init__(self, params: SharedParams) -> None:
        self._params = params
        self._last: Target | None = None
        self._room = self._nearer_gap = 0.0

    def ignores(self, target: Target, speed: float, was_heeded: bool) -> bool:
        last = self._last
        if last is None or target.has_moved or last.speed < _DRIVING or last.acceleration < _SLOWING:
            return False
        needed = speed**2 / (2.0 * max(target.gap - self._params.gap.standstill, 0.1))
        return needed < (_HEEDED_UNTIL if was_heeded else _HEEDED_FROM)

    def join(self, target: Target, gap: float) -> float:
        """The gap, less the room that the cars before it will need."""
        length, last, room = self._params.objects.car_length, self._last, self._room
        # A radar may report one car twice.
        if last is not None and target.gap > last.gap + length / 2.0:
            room += length + least_gap(self._params)
        gap = max(gap - room, min(gap, self._nearer_gap))
        if not target.start and target.end == math.inf:
            self._last, self._room, self._nearer_gap = target, room, gap
        return gap


def _most_pressing(targets: Sequence[Target], speed: float) -> Sequence[Target]:
    """The two nearest, and those that leave the least room."""
    if len(targets) <= _MOST_OBSTACLES:
        return targets
    further = sorted(targets[2:], key=lambda target: _room(target, speed))[: _MOST_OBSTACLES - 2]
    return [*targets[:2], *sorted(further, key=lambda target: target.gap)]


def _room(target: Target, speed: float) -> float:
    """Roughly, the gap after we had braked gently to its speed."""
    return target.gap - max(speed - target.speed - 2.0 * min(target.acceleration, 0.0), 0.0) ** 2 / 2.0

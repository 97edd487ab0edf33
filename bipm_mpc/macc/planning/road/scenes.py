"""The road problem's scene, from the estimates: the state from which a command given now acts at once."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from bipm_mpc.macc.belief import Belief, OwnCar, Target
from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.planning.road.prediction import Foresight, Heeded
from bipm_mpc.macc.planning.road.references import kept_share, least_gap, room_needed
from bipm_mpc.macc.route.preview import Previewer
from bipm_mpc.macc.safety.kinematics import Brakes, PointMass, after, counted_brakes, largest, without_lag
from bipm_mpc.macc.safety.limits import clearance, noise_of
from bipm_mpc.macc.safety.modes import Decision
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.situation import Situation
from bipm_mpc.solvers.jit.entries import entry
from bipm_mpc.solvers.jit.structs import records, struct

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


@struct
class Queue:
    """What the cars between us and an object make of it. Takes the targets in order, from the nearest."""

    _last_gap: float
    _last_drives_on: bool
    _room: float
    _nearer_gap: float

    def clear(self) -> None:
        self._last_gap, self._last_drives_on, self._room, self._nearer_gap = math.inf, False, 0.0, 0.0

    def ignores(self, params: SharedParams, target: Target, speed: float, was_heeded: bool) -> bool:
        if target.has_moved or not self._last_drives_on:
            return False
        needed = speed**2 / (2.0 * max(target.gap - params.gap.standstill, 0.1))
        return needed < (_HEEDED_UNTIL if was_heeded else _HEEDED_FROM)

    def join(self, params: SharedParams, target: Target, gap: float) -> float:
        """The gap, less the room that the cars before it will need."""
        length, room = params.objects.car_length, self._room
        # A radar may report one car twice.
        if target.gap > self._last_gap + length / 2.0:
            room += length + least_gap(params)
        gap = max(gap - room, min(gap, self._nearer_gap))
        if not target.start and target.end == math.inf:
            self._last_gap, self._room, self._nearer_gap = target.gap, room, gap
            self._last_drives_on = target.speed >= _DRIVING and target.acceleration >= _SLOWING
        return gap


@struct
class RoadScenes:
    _params: SharedParams
    _scene: Situation
    _foresight: Foresight
    _previewer: Previewer
    _queue: Queue
    _cars: Annotated[Any, Heeded]  # one for each of the scene's obstacles
    _earlier_cars: Annotated[Any, Heeded]
    _pressing: float  # the number of the target that leaves the least room, or 0
    _is_slowed: bool

    def __init__(self, params: SharedParams, times: Array, like: object = None) -> None:
        self._params, self._gap_params, self._time_gap = params, params.gap, params.time_gap
        self._scene, self._queue = Situation(len(times), _MOST_OBSTACLES), Queue()
        self._foresight = Foresight(self._params, np.concatenate(([0.0], times)))
        self._previewer = Previewer(params, times, like._previewer if isinstance(like, RoadScenes) else None)
        self._cars, self._earlier_cars = records(Heeded, _MOST_OBSTACLES), records(Heeded, _MOST_OBSTACLES)

    def reset(self) -> None:
        self._scene.obstacle_count, self._scene.latency = 0, 0.0
        self._pressing, self._is_slowed = 0.0, False
        self._previewer.reset()

    def continue_from(self, other: object) -> None:
        if not isinstance(other, RoadScenes):
            return
        self._previewer.continue_from(other._previewer)
        self._scene.obstacle_count, self._scene.latency = other._scene.obstacle_count, other._scene.latency
        self._cars[:] = other._cars
        # A safe gap that has just been widened is won gradually, like one lost to a cut-in.
        if other._gap_params != self._gap_params:
            self._cars["kept_share"] = math.nan

    def held_back(self, plan: Plan) -> str:
        """Why the last scene's plan does not aim at the driver's settings, or nothing."""
        if plan.cruising > 0.5:
            return SLOWER if self._is_slowed else ""
        return FURTHER_BACK if plan.time_gap > self._time_gap else ""

    def scene(self, belief: Belief, state: StateEstimator, last: Decision | None) -> Situation:
        scene, ahead, road = self._scene, belief.ahead, state.route.road
        force, planned = (last.force, last.planned) if last else (0.0, 0.0)
        planned = math.nan if planned is None else planned
        start, place = self._fill(state, belief.now, ahead.stamp, ahead.place, ahead.sight, force, planned)
        scene.now = belief.now - state.clock.offset
        if state.traffic.plans:
            cars = self._cars[: scene.obstacle_count]
            self._foresight.follow_plans(scene, cars, state.traffic.plans, start - ahead.stamp)
        if road is not None:
            self._previewer.preview(scene, road, start, place, state.car.own, state.measured_grade)
        return scene

    @entry
    def _fill(
        self,
        state: StateEstimator,
        now: float,
        seen_at: float,
        seen_from: float,
        sight: float,
        last_force: float,
        last_planned: float,
    ) -> tuple[float, float]:
        """All but the route's part. Returns when and where the plan starts."""
        params, scene, car, vehicle = self._params, self._scene, state.car.own, self._params.vehicle
        own = without_lag(car.place_then, car.speed_then, car.acceleration_then, vehicle.brake_lag)
        start = now + vehicle.braking_time
        scene.speed, scene.traction, scene.brake = own.speed, max(last_force, 0.0), max(-last_force, 0.0)
        scene.disturbance, scene.brake_gain = state.car.disturbance, car.brake_gain
        scene.set_speed, scene.has_preview, scene.line_count = state.set_speed, False, 0
        scene.latency = max(now - seen_at, _LATENCY_MEMORY * scene.latency)
        scene.grade[:], scene.grade_varies = state.car.grade, False
        scene.speed_limit[:] = self._speed_limit(
            sight, counted_brakes(params, car.brake_gain, car.slope_load)
        )

        self._place_obstacles(state.traffic.tracker.targets, start - seen_at, seen_from - own.place)
        cars = self._cars[: scene.obstacle_count]
        self._foresight.fill(scene, cars, seen_at)
        scene.acceleration = self._acceleration(car, last_force) if math.isnan(last_planned) else last_planned
        if self._pressing and _index_of(self._pressing, cars) < 0:
            # What we braked for is gone, or never was. To ease off slowly would endanger the car behind.
            scene.acceleration = max(scene.acceleration, -params.road.gentle_acceleration)
        self._pressing = _most_pressing(cars, own.speed)
        return start, own.place

    def _acceleration(self, car: OwnCar, force: float) -> float:
        """Brakes do not move a car that is at rest."""
        net = car.applied(force) - car.load
        is_held = net < 0.0 and car.speed < self._params.hold.speed
        return 0.0 if is_held else net / self._params.vehicle.equivalent_mass

    def _speed_limit(self, sight: float, brakes: Brakes) -> float:
        """We drive no faster than we can see."""
        params = self._params
        setting = params, brakes, self._scene.latency, min(sight, params.safety.sight) - clearance(params)
        wished = min(self._scene.set_speed, params.speed_limit, params.vehicle.max_speed)
        self._is_slowed = not _stops_within_sight(wished, *setting)
        return largest(_stops_within_sight, 0.0, wished, setting) if self._is_slowed else params.speed_limit

    def _place_obstacles(self, targets: Sequence[Target], elapsed: float, seen_from: float) -> None:
        """They were seen `elapsed` before the plan starts, from a place that is measured from its start."""
        params, scene, queue = self._params, self._scene, self._queue
        earlier = self._earlier_cars[: scene.obstacle_count]
        for row in range(len(earlier)):
            earlier[row] = self._cars[row]
        scene.obstacle_count = 0
        queue.clear()
        for index, target in enumerate(targets):
            if not _matters(targets, index, scene.speed):
                continue
            known = _index_of(target.number, earlier)
            share = earlier[known].kept_share if known >= 0 else math.nan
            if queue.ignores(params, target, scene.speed, not math.isnan(share)):
                continue
            car, obstacle = self._cars[scene.obstacle_count], scene.obstacles[scene.obstacle_count]
            scene.obstacle_count += 1
            car.target, car.told.has_told = target, False
            if known >= 0:
                car.told = earlier[known].told
            if target.speed < 0.0:
                place, car.speed = target.gap + elapsed * target.speed, target.speed
            else:
                place, car.speed = after(PointMass(target.gap, target.speed), target.acceleration, elapsed)
            obstacle.gap = queue.join(params, target, seen_from + place)
            obstacle.kept_share = car.kept_share = self._defended_share(share, obstacle.gap, car.speed)
            obstacle.start, obstacle.end = max(target.start - elapsed, 0.0), target.end - elapsed
            obstacle.acceleration = target.sure_acceleration
            obstacle.noise = noise_of(target, params.safety.lead_braking)

    def _defended_share(self, so_far: float, gap: float, lead_speed: float) -> float:
        """Only a new target lowers it. A lead that brakes earns no such allowance."""
        params, speed = self._params, self._scene.speed
        if math.isnan(so_far):
            return kept_share(params, speed, gap, lead_speed)
        return max(so_far, kept_share(params, speed, gap * (1.0 - _SHARE_SLACK), lead_speed))


def _stops_within_sight(
    speed: float, params: SharedParams, brakes: Brakes, latency: float, sight: float
) -> bool:
    return room_needed(params, speed, brakes, latency) <= sight


def _index_of(number: float, cars: Sequence[Heeded]) -> int:
    for index, car in enumerate(cars):
        if car.target.number == number:
            return index
    return -1


def _matters(targets: Sequence[Target], index: int, speed: float) -> bool:
    """The two nearest do, and those of the rest that leave the least room."""
    if index < 2:
        return True
    room, before_it = _room(targets[index], speed), 2
    for other in range(2, len(targets)):
        theirs = _room(targets[other], speed)
        before_it += theirs < room or (theirs == room and other < index)
        if before_it == _MOST_OBSTACLES:
            return False
    return True


def _most_pressing(cars: Sequence[Heeded], speed: float) -> float:
    number, least = 0.0, math.inf
    for car in cars:
        room = _room(car.target, speed)
        if room < least:
            number, least = car.target.number, room
    return number


def _room(target: Target, speed: float) -> float:
    """Roughly, the gap after we had braked gently to its speed."""
    return target.gap - max(speed - target.speed - 2.0 * min(target.acceleration, 0.0), 0.0) ** 2 / 2.0

"""Turns the route into what the plan's terms need, on each tick."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bipm_mpc.macc.comfort import comfort_factor
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.route.envelopes import CELLS, GRADE, SMOOTH, Survey, survey_road
from bipm_mpc.macc.route.long_view import SEGMENTS, LongView, Outlook
from bipm_mpc.macc.route.road_ahead import RoadAhead
from bipm_mpc.macc.route.rollout import Approach, Drive, roll_out, time_to_cover
from bipm_mpc.macc.route.stops import StopPlanner
from bipm_mpc.macc.safety.kinematics import Brakes, stopping_distance
from bipm_mpc.macc.scene import Array, Preview, Scene
from bipm_mpc.sections.vehicle import GRAVITY
from bipm_mpc.solvers.jit.compiled import compiled, zeroed
from bipm_mpc.solvers.jit.second_core import compiled_once

_CELLS_A_SEGMENT = (CELLS - 1) // SEGMENTS
_CELL_TIME, _LONGEST_CELL = 1.0 / 15.0, 3.0  # s at the top speed, and m
# Shares of the comfort limits, which leave the plan room to track.
_ACCELERATION_SHARE, _SMOOTH_SHARE, _FIRM_SHARE = 0.98, 0.85, 0.94
_JERK_SHARE = 0.65
# The route's braking is at most this share of what the guard counts on.
_BRAKING_SHARE = 0.75
# We reach a light this long after it turns green, and this much later than the guard needs.
_GREEN_MARGIN, _GREEN_RESERVE = 1.2, 0.3
_REPLAN_TIME = 1.0
# In a town, drag would put next to no price on time. There it is this force per mass, times the limit.
_TOWN_TIME_PRICE = 0.4
_LEAST_PROFILE_SPEED = 0.5


class Previewer:
    """With `like`, that one's long view is taken over."""

    def __init__(self, params: SharedParams, times: Array, like: "Previewer | None" = None) -> None:
        self._params, self._times = params, np.array(times)
        self._cell = min(params.vehicle.max_speed * _CELL_TIME, _LONGEST_CELL)
        self._segment = _CELLS_A_SEGMENT * self._cell
        self._nodes = self._segment * np.arange(SEGMENTS + 1)
        self._long_view: LongView = like._long_view if like else LongView()
        self._grid = np.zeros((4, CELLS))
        self._survey, self._roll_out, self._time_to_cover = _machine_code()
        self.reset()

    def reset(self) -> None:
        self._stops = StopPlanner()
        self._profile, self._profile_origin = np.full(SEGMENTS + 1, 1e4), 0.0
        self._planned_at, self._planned_for = -math.inf, (math.nan, math.inf)

    def continue_from(self, other: "Previewer") -> None:
        self._stops = other._stops

    def preview(self, road: RoadAhead, now: float, odometer: float, scene: Scene, brakes: Brakes) -> Preview:
        """`now` and `odometer` are when and where the plan starts."""
        params, origin = self._params, self._segment * math.floor(odometer / self._segment)
        drive = self._drive(scene, odometer, origin, brakes)
        settings = params.comfort.lateral_acceleration, drive.firm_braking, drive.smooth_braking
        first = max(int(road.position.searchsorted(origin - self._cell)) - 1, 0)
        self._survey(self._grid, road.position, road.columns, first, Survey(origin, self._cell, *settings))

        approach = self._approach(road, now, odometer, drive, scene, brakes)
        aim = drive.top_speed, odometer + approach.stop_at
        has_changed = aim[0] != self._planned_for[0] or abs(aim[1] - self._planned_for[1]) > self._segment
        if has_changed or now - self._planned_at > _REPLAN_TIME:
            self._replan(drive, origin, aim[1] - origin)
            self._planned_at, self._planned_for = now, aim
            drive = drive._replace(profile_offset=drive.offset)

        stages = np.empty((4, len(self._times)))
        self._roll_out(self._grid, self._profile, drive, approach, self._times, stages)
        return Preview(stages[0], stages[1], stages[2], stages[3], self._stops.closed)

    def _drive(self, scene: Scene, odometer: float, origin: float, brakes: Brakes) -> Drive:
        params = self._params
        car, comfort, mass = params.vehicle, params.comfort, params.vehicle.equivalent_mass
        braking = min(comfort.deceleration, _BRAKING_SHARE * brakes.deceleration)
        set_speed = params.set_speed if scene.set_speed is None else scene.set_speed
        return Drive(
            odometer - origin,
            self._cell,
            odometer - self._profile_origin,
            self._segment,
            scene.speed,
            min(set_speed, float(scene.speed_limit), car.max_speed),
            _ACCELERATION_SHARE * comfort.acceleration * math.sqrt(comfort_factor(params, scene.speed)),
            params.road.gentle_acceleration,
            _SMOOTH_SHARE * braking,
            _FIRM_SHARE * braking,
            (car.resistance(0.0) + scene.disturbance) / mass,
            car.drag / mass,
            car.mass / mass,
            car.traction_line_offset / mass,
            car.traction_line_slope / mass,
            scene.acceleration,
            _JERK_SHARE * comfort.jerk,
        )

    def _approach(
        self, road: RoadAhead, now: float, odometer: float, drive: Drive, scene: Scene, brakes: Brakes
    ) -> Approach:
        params = self._params

        def arrival(distance: float) -> tuple[float, float]:
            soonest = latest = self._time_to_cover(self._grid, self._profile, drive, distance)
            for obstacle in scene.obstacles:
                speed = max(obstacle.speeds.item(0), 0.1)
                room = params.gap.standstill + params.time_gap * min(speed, drive.speed)
                latest = max(latest, (distance - obstacle.gap + room) / speed)
            return soonest, latest

        speed = max(drive.speed, 1.0)
        green_margin = max(stopping_distance(params, speed, brakes) / speed + _GREEN_RESERVE, _GREEN_MARGIN)
        margins = params.route.stop_margin, green_margin, road.is_timed
        return self._stops.plan(road.stops, now, odometer, drive, *margins, arrival)

    def _replan(self, drive: Drive, origin: float, stop_at: float) -> None:
        allowed = np.minimum(self._grid[SMOOTH, ::_CELLS_A_SEGMENT], drive.top_speed**2 / 2.0)
        to_stop = self._nodes - stop_at
        ceiling = np.minimum(
            allowed, np.maximum(-drive.smooth_braking * to_stop, drive.acceleration * to_stop)
        )
        ceiling = np.maximum(ceiling, _LEAST_PROFILE_SPEED**2 / 2.0)
        grade = self._grid[GRADE, :-1].reshape(SEGMENTS, -1).mean(axis=1)
        guess = np.interp(self._nodes + (origin - self._profile_origin), self._nodes, self._profile)
        guess = np.minimum(guess, ceiling)
        # At a price of 1, the limit is just the best speed on a flat road.
        fastest = math.sqrt(2.0 * allowed.max())
        price = fastest * max(2.0 * drive.drag * fastest**2, _TOWN_TIME_PRICE)
        outlook = Outlook(
            self._segment,
            ceiling,
            drive.load + drive.weight_share * GRAVITY * grade,
            drive.drag,
            drive.traction - drive.traction_slope * np.sqrt(2.0 * guess[:-1]),
            drive.acceleration,
            drive.firm_braking,
            self._params.route.time_price * price,
        )
        best = self._long_view.solve(outlook, guess)
        # Where the ceiling binds, the envelope knows it better, since the long view's grid is coarse.
        self._profile = np.where(best > 0.999 * ceiling, np.maximum(best, _widened(ceiling)), best)
        self._profile_origin = origin


def _widened(ceiling: Array) -> Array:
    padded = np.concatenate((ceiling[:1], ceiling, ceiling[-1:]))
    return np.maximum(padded[:-2], padded[2:])


@compiled_once
def _machine_code() -> tuple[Callable[..., Any], ...]:
    row, table = np.zeros(2), np.zeros((2, 2))
    survey, drive, approach = zeroed(Survey), zeroed(Drive), zeroed(Approach)
    return (
        compiled(survey_road, table, row, table, 0, survey),
        compiled(roll_out, table, row, drive, approach, row, table),
        compiled(time_to_cover, table, row, drive, 0.0),
    )

"""Turns the route into what the plan's terms need, on each tick."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import numpy as np

from bipm_mpc.macc.comfort import comfort_factor
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.route.envelopes import CELLS, Survey, survey_road
from bipm_mpc.macc.route.profile import NO_PROFILE, SpeedProfile
from bipm_mpc.macc.route.road_ahead import RoadAhead
from bipm_mpc.macc.route.rollout import Approach, Drive, roll_out, time_to_cover
from bipm_mpc.macc.route.stops import StopPlanner
from bipm_mpc.macc.safety.kinematics import Brakes, stopping_distance
from bipm_mpc.macc.scene import Array, Preview, Scene
from bipm_mpc.params.plain import plain
from bipm_mpc.solvers.jit.compiled import compiled, zeroed
from bipm_mpc.solvers.jit.second_core import compiled_once

_CELL_TIME, _LONGEST_CELL = 1.0 / 15.0, 3.0  # s at the top speed, and m
# Shares of the comfort limits, which leave the plan room to track.
_ACCELERATION_SHARE, _SMOOTH_SHARE, _FIRM_SHARE = 0.98, 0.85, 0.94
_JERK_SHARE = 0.65
_COMFORT_TIME = 2.0  # s: the limit on speeding up is that of the speed which we then have
# The route's braking is at most this share of what the guard counts on.
_BRAKING_SHARE = 0.75
# A stop uses the wider comfort limits of low speeds only within this share, which leaves room for a payload.
_BRISK_BRAKING_SHARE = 0.5
# The time constant of a stop's last metres is this share of what the brakes take beyond this many seconds.
_TAIL_SHARE, _QUICK_BRAKES = 0.36, 0.3
# We reach a light this long after it turns green, and this much later than the guard needs.
_GREEN_MARGIN, _GREEN_RESERVE = 1.2, 0.3
_REPLAN_TIME = 1.0
_SLIGHT_SHARE = 0.02  # of its distance, by which a stop may move and wait for the next long view


class Previewer:
    """With `like`, that one's long view is taken over."""

    def __init__(self, params: SharedParams, times: Array, like: "Previewer | None" = None) -> None:
        self._params, self._times = plain(params), np.array(times)
        self._cell = min(params.vehicle.max_speed * _CELL_TIME, _LONGEST_CELL)
        self._profile: SpeedProfile = SpeedProfile(params, like._profile if like else None)
        self._grid = np.zeros((4, CELLS))
        self._surveyed: tuple[RoadAhead, Survey] | None = None
        self._survey, self._roll_out, self._time_to_cover = _machine_code()
        self.reset()

    def reset(self) -> None:
        self._stops = StopPlanner()
        self._profile.reset()
        self._planned_at, self._planned_for = -math.inf, (math.nan, math.inf)

    def continue_from(self, other: "Previewer") -> None:
        self._stops = other._stops

    def preview(self, road: RoadAhead, now: float, odometer: float, scene: Scene, brakes: Brakes) -> Preview:
        """`now` and `odometer` are when and where the plan starts."""
        params, origin = self._params, self._cell * math.floor(odometer / self._cell)
        drive = self._drive(scene, odometer, origin, brakes)
        settings = params.comfort.lateral_acceleration, drive.firm_braking, drive.smooth_braking
        # Slow brakes are eased off sooner, and so take longer to reach a lower limit.
        early = max(params.vehicle.braking_time - _QUICK_BRAKES, 0.0)
        # The plan starts when the brakes can act, and a quicker motor speeds up before that.
        late = max(params.vehicle.extra_brake_lag, 0.0)
        survey = Survey(origin, self._cell, early, late, drive.top_speed, *settings)
        if self._surveyed != (road, survey):
            first = max(int(road.position.searchsorted(origin - self._cell)) - 1, 0)
            self._survey(self._grid, road.position, road.columns, first, survey)
            self._surveyed = road, survey

        approach = self._approach(road, now, odometer, drive, scene, brakes)
        aim = drive.top_speed, odometer + approach.stop_at
        slight = max(self._cell, _SLIGHT_SHARE * min(approach.stop_at, self._profile.reach))
        has_changed = aim[0] != self._planned_for[0] or abs(aim[1] - self._planned_for[1]) > slight
        if has_changed or now - self._planned_at > _REPLAN_TIME:
            beyond = aim[1] + params.route.stop_margin + self._cell
            following = bisect_left(road.stops, beyond, key=lambda stop: stop.distance)
            next_stop = road.stops[following].distance - odometer if following < len(road.stops) else math.inf
            self._profile.replan(self._grid, drive, odometer, (approach.stop_at, next_stop), has_changed)
            self._planned_at, self._planned_for = now, aim
            drive = self._drive(scene, odometer, origin, brakes)

        stages = np.empty((4, len(self._times)))
        self._roll_out(self._grid, self._profile.energies, drive, approach, self._times, stages)
        return Preview(stages[0], stages[1], stages[2], stages[3], self._stops.closed)

    def _drive(self, scene: Scene, odometer: float, origin: float, brakes: Brakes) -> Drive:
        params = self._params
        car, comfort, mass = params.vehicle, params.comfort, params.vehicle.equivalent_mass
        braking = min(comfort.deceleration, _BRAKING_SHARE * brakes.deceleration)
        brisk = _SMOOTH_SHARE * comfort_factor(params, scene.speed) * comfort.deceleration
        # Regeneration leaves only the last metres to this braking. Without a map it is the whole stop.
        brisk = brisk if params.powertrain.power_map else min(brisk, comfort.deceleration)
        set_speed = params.set_speed if scene.set_speed is None else scene.set_speed
        return Drive(
            odometer - origin,
            self._cell,
            odometer - self._profile.origin,
            self._profile.reach / (CELLS - 1),
            scene.speed,
            min(set_speed, float(scene.speed_limit), car.max_speed),
            _ACCELERATION_SHARE
            * comfort.acceleration
            * comfort_factor(params, scene.speed + _COMFORT_TIME * comfort.acceleration),
            params.road.gentle_acceleration,
            _SMOOTH_SHARE * braking,
            _FIRM_SHARE * braking,
            max(_SMOOTH_SHARE * braking, min(brisk, _BRISK_BRAKING_SHARE * brakes.deceleration)),
            _TAIL_SHARE * max(car.braking_time - _QUICK_BRAKES, 0.0),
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
            # The profile ends at the line that we stop at, and slows for it.
            profile = self._profile.energies if odometer + distance < self._planned_for[1] else NO_PROFILE
            soonest = latest = self._time_to_cover(self._grid, profile, drive, distance)
            for obstacle in scene.obstacles:
                speed = max(obstacle.speeds.item(0), 0.1)
                room = params.gap.standstill + params.time_gap * min(speed, drive.speed)
                latest = max(latest, (distance - obstacle.gap + room) / speed)
            return soonest, latest

        speed = max(drive.speed, 1.0)
        green_margin = max(stopping_distance(params, speed, brakes) / speed + _GREEN_RESERVE, _GREEN_MARGIN)
        margins = params.route.stop_margin, green_margin, road.is_timed
        return self._stops.plan(road.stops, now, odometer, drive, *margins, arrival)


@compiled_once
def _machine_code() -> tuple[Callable[..., Any], ...]:
    row, table = np.zeros(2), np.zeros((2, 2))
    survey, drive, approach = zeroed(Survey), zeroed(Drive), zeroed(Approach)
    return (
        compiled(survey_road, table, row, table, 0, survey),
        compiled(roll_out, table, row, drive, approach, row, table),
        compiled(time_to_cover, table, row, drive, 0.0),
    )

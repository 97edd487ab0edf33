"""Turns the route into what the plan's terms need, on each tick."""

import math
from bisect import bisect_left

import numpy as np

from bipm_mpc.macc.belief import OwnCar
from bipm_mpc.macc.comfort import comfort_factor
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.route.envelopes import CELLS, Survey, survey_road
from bipm_mpc.macc.route.profile import NO_PROFILE, SpeedProfile
from bipm_mpc.macc.route.road_ahead import RoadAhead
from bipm_mpc.macc.route.rollout import Approach, Drive, roll_out, time_to_cover
from bipm_mpc.macc.route.stops import StopPlanner
from bipm_mpc.macc.safety.kinematics import Brakes, counted_brakes, stopping_distance
from bipm_mpc.macc.scene import Array, Table
from bipm_mpc.macc.situation import Situation
from bipm_mpc.solvers.jit.entries import entry
from bipm_mpc.solvers.jit.structs import blank, struct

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


@struct
class Previewer:
    """With `like`, that one's long view is taken over."""

    _params: SharedParams
    _has_map: bool
    _times: Array
    _grid: Table
    _survey: Survey
    _drive: Drive
    _green_margin: float

    def __init__(self, params: SharedParams, times: Array, like: "Previewer | None" = None) -> None:
        self._params, self._has_map, self._times = params, bool(params.powertrain.power_map), times
        self._profile: SpeedProfile = SpeedProfile(params, like._profile if like else None)
        self._grid, self._drive, self._survey = np.zeros((4, CELLS)), blank(Drive), blank(Survey)
        self._surveyed: RoadAhead | None = None
        car, survey = params.vehicle, self._survey
        survey.cell = self._drive.cell = min(car.max_speed * _CELL_TIME, _LONGEST_CELL)
        survey.lateral_acceleration = params.comfort.lateral_acceleration
        # Slow brakes are eased off sooner, and so take longer to reach a lower limit.
        survey.early = max(car.braking_time - _QUICK_BRAKES, 0.0)
        # The plan starts when the brakes can act, and a quicker motor speeds up before that.
        survey.late = max(car.extra_brake_lag, 0.0)
        self.reset()

    def reset(self) -> None:
        self._stops = StopPlanner()
        self._profile.reset()
        self._planned_at, self._planned_for = -math.inf, (math.nan, math.inf)

    def continue_from(self, other: "Previewer") -> None:
        self._stops = other._stops

    def preview(
        self,
        scene: Situation,
        road: RoadAhead,
        now: float,
        odometer: float,
        car: OwnCar,
        measured_grade: float,
    ) -> None:
        """Fills the scene's preview. `now` and `odometer` are when and where the plan starts."""
        drive, profile = self._drive, self._profile
        self._look(scene, road, odometer, car, road is not self._surveyed)
        self._surveyed = road
        self._place_profile(odometer)
        approach = self._approach(scene, road, now, odometer)
        scene.set_closed_lines(self._stops.closed)

        aim = drive.top_speed, odometer + approach.stop_at
        slight = max(drive.cell, _SLIGHT_SHARE * min(approach.stop_at, profile.reach))
        has_changed = aim[0] != self._planned_for[0] or abs(aim[1] - self._planned_for[1]) > slight
        if has_changed or now - self._planned_at > _REPLAN_TIME:
            beyond = aim[1] + self._params.route.stop_margin + drive.cell
            following = bisect_left(road.stops, beyond, key=lambda stop: stop.distance)
            next_stop = road.stops[following].distance - odometer if following < len(road.stops) else math.inf
            profile.replan(self._grid, drive, odometer, (approach.stop_at, next_stop), has_changed)
            self._planned_at, self._planned_for = now, aim
            self._place_profile(odometer)
        self._roll_out(scene, road, odometer, measured_grade, profile.energies, approach)

    def _place_profile(self, odometer: float) -> None:
        self._drive.profile_offset = odometer - self._profile.origin
        self._drive.profile_step = self._profile.reach / (CELLS - 1)

    @entry
    def _look(self, scene: Situation, road: RoadAhead, odometer: float, car: OwnCar, is_new: bool) -> None:
        """Works out how we can drive, and surveys the road unless nothing of that has changed."""
        params, drive, survey = self._params, self._drive, self._survey
        brakes, speed = counted_brakes(params, car.brake_gain, car.slope_load), max(scene.speed, 1.0)
        self._green_margin = max(
            stopping_distance(params, speed, brakes) / speed + _GREEN_RESERVE, _GREEN_MARGIN
        )
        self._set_drive(scene, brakes)
        origin = drive.cell * math.floor(odometer / drive.cell)
        drive.offset = odometer - origin
        wanted = origin, drive.top_speed, drive.firm_braking, drive.smooth_braking
        if is_new or wanted != (survey.origin, survey.top_speed, survey.firm_braking, survey.smooth_braking):
            survey.origin, survey.top_speed, survey.firm_braking, survey.smooth_braking = wanted
            first = max(bisect_left(road.position, origin - survey.cell) - 1, 0)
            survey_road(self._grid, road.position, road.columns, first, survey)

    def _set_drive(self, scene: Situation, brakes: Brakes) -> None:
        params, drive = self._params, self._drive
        car, comfort, mass = params.vehicle, params.comfort, params.vehicle.equivalent_mass
        drive.speed, drive.present_acceleration = scene.speed, scene.acceleration
        drive.top_speed = min(scene.set_speed, scene.speed_limit[0], car.max_speed)
        widening = comfort_factor(params, scene.speed + _COMFORT_TIME * comfort.acceleration)
        drive.acceleration = _ACCELERATION_SHARE * comfort.acceleration * widening
        drive.gentle_braking, drive.jerk = params.road.gentle_acceleration, _JERK_SHARE * comfort.jerk

        braking = min(comfort.deceleration, _BRAKING_SHARE * brakes.deceleration)
        drive.smooth_braking, drive.firm_braking = _SMOOTH_SHARE * braking, _FIRM_SHARE * braking
        brisk = _SMOOTH_SHARE * comfort_factor(params, scene.speed) * comfort.deceleration
        # Regeneration leaves only the last metres to this braking. Without a map it is the whole stop.
        brisk = brisk if self._has_map else min(brisk, comfort.deceleration)
        drive.stop_braking = max(drive.smooth_braking, min(brisk, _BRISK_BRAKING_SHARE * brakes.deceleration))
        drive.stop_tail = _TAIL_SHARE * self._survey.early

        drive.load, drive.drag = (car.resistance(0.0) + scene.disturbance) / mass, car.drag / mass
        drive.weight_share = car.mass / mass
        drive.traction, drive.traction_slope = car.traction_line_offset / mass, car.traction_line_slope / mass

    def _approach(self, scene: Situation, road: RoadAhead, now: float, odometer: float) -> Approach:
        params, drive = self._params, self._drive

        def arrival(distance: float) -> tuple[float, float]:
            # The profile ends at the line that we stop at, and slows for it.
            profile = self._profile.energies if odometer + distance < self._planned_for[1] else NO_PROFILE
            return self._arrival(scene, profile, distance)

        margins = params.route.stop_margin, self._green_margin, road.is_timed
        return self._stops.plan(road.stops, now, odometer, drive, *margins, arrival)

    @entry
    def _arrival(self, scene: Situation, profile: Array, distance: float) -> tuple[float, float]:
        """The soonest and the latest time to a place."""
        params, drive = self._params, self._drive
        soonest = latest = time_to_cover(self._grid, profile, drive, distance)
        for row in range(scene.obstacle_count):
            speed = max(scene.expected_speeds[row, 0], 0.1)
            room = params.gap.standstill + params.time_gap * min(speed, drive.speed)
            latest = max(latest, (distance - scene.obstacles[row].gap + room) / speed)
        return soonest, latest

    @entry
    def _roll_out(
        self,
        scene: Situation,
        road: RoadAhead,
        odometer: float,
        measured_grade: float,
        profile: Array,
        approach: Approach,
    ) -> None:
        roll_out(self._grid, profile, self._drive, approach, self._times, scene)
        scene.has_preview = True
        scene.grade_varies = road.has_grade and self._params.vehicle.feels_grade
        if scene.grade_varies:
            # A grade that the car measures corrects the route's.
            correction = measured_grade and measured_grade - road.grade_at(odometer)
            for stage, grade in enumerate(scene.route_grade):
                scene.grade[stage] = grade + correction

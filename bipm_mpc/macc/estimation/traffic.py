"""What the controller believes of the traffic ahead, and whether the sensor can be believed."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bipm_mpc.macc.belief import Ahead, Target, lead_among
from bipm_mpc.macc.estimation.curvature import CurvatureFilter
from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.estimation.screen import Detections, plan_of
from bipm_mpc.macc.estimation.signal_check import SignalCheck
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.route.road_ahead import RoadAhead
from bipm_mpc.macc.safety.kinematics import counted_brakes
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.signals import Fault
from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.macc.tracking.kalman import declared_or
from bipm_mpc.macc.tracking.path import ARC_LENGTH, ARCS
from bipm_mpc.macc.tracking.records import Frame
from bipm_mpc.macc.tracking.tracker import Tracker
from bipm_mpc.solvers.jit.entries import entry
from bipm_mpc.solvers.jit.structs import struct

FROZEN = "lead state is frozen: the radar repeats its values"
CONTRADICTED = (
    "the gap's change contradicts the lead speed (radar) or the ego speed (wheels); resume to go on"
)
TOO_NEAR = "something is too near to measure"
VANISHED = "the lead vanished close ahead, and is taken to be still there; resume if it has gone"


@struct
class TrafficEstimator:
    """`stamp` is the last frame's. `ahead` is from the last that was not frozen.

    What we see `keeps_pace` if its gap repeats and its speed is ours.
    """

    stamp: float
    keeps_pace: bool
    curvature: CurvatureFilter
    tracker: Tracker
    _params: SharedParams
    _limits: Thresholds
    _gaps: SignalCheck
    _frames_too_near: int
    _arcs: int
    _bias: float
    _reported: float
    _gap_step: float
    _contradicted_for: float
    _off_route_for: float
    _last_curvature: float

    def __init__(self, params: SharedParams, limits: Thresholds) -> None:
        self._params, self._limits = params, limits
        self.ahead = Ahead(-math.inf, 0.0, math.inf, (), 0.0)
        self.stamp, self.curvature = -math.inf, CurvatureFilter(limits)
        # What the targets that send plans sent with the last frame, by their numbers.
        self.plans: dict[float, Array] = {}
        self.tracker, self._gaps = Tracker(params, limits), SignalCheck()
        self._ids: dict[float, int] = {}

    def configure(self, params: SharedParams, limits: Thresholds) -> None:
        self._params, self._limits = params, limits
        self.tracker.configure(params, limits)

    def faults(self) -> dict[Fault, str]:
        found = {}
        if self._gaps.stale_for > self._params.fallback.timeout:
            found[Fault.TRAFFIC_FROZEN] = FROZEN
        if self._contradicted_for > self._limits.contradiction_time:
            found[Fault.CONTRADICTION] = CONTRADICTED
        if self._frames_too_near > 1:  # one such frame may be a ghost
            found[Fault.TOO_NEAR] = TOO_NEAR
        for target in self.ahead.targets:
            if target.vanished and target.missed_for > self._limits.remembered:
                found[Fault.LEAD_VANISHED] = VANISHED
        return found

    @property
    def bias(self) -> float:
        """By how much all that we see moves faster than the speeds say, or NaN."""
        return self.tracker.least_bias

    def id_of(self, target: Target) -> int:
        """The sensor's id, or failing that a number of our own."""
        return self._ids.get(target.number, int(target.number))

    def update(self, seen: Detections, car: EgoEstimator, is_wheel_sound: bool, road: RoadAhead) -> None:
        self.tracker.load(seen.rows)
        is_taken, place = self._take_frame(seen.stamp, seen.too_near, car, is_wheel_sound, road)
        if is_taken:
            targets = self.tracker.listed()
            self.ahead = Ahead(seen.stamp, place, seen.sight, targets, self.tracker.longest_miss)
            self._note_sources(targets, seen.sources)

    def resume(self) -> None:
        self.tracker.dismiss_vanished()
        self.ahead.targets = self.tracker.listed()
        self._contradicted_for = 0.0

    def path(self, distances: Array) -> Array:
        """How far to the left our predicted path is, at these distances along it."""
        curvatures = self.tracker.curvatures if self._arcs else np.array([self.curvature.value])
        along = np.linspace(0.0, distances.max(initial=1.0), 400)
        turns = curvatures[np.minimum(along[:-1] // ARC_LENGTH, len(curvatures) - 1).astype(int)] * along[1]
        steps = along[1] * np.sin(np.cumsum(turns) - turns / 2.0)
        return np.interp(distances, along, np.concatenate(([0.0], np.cumsum(steps))))

    @entry
    def _take_frame(
        self, stamp: float, too_near: bool, car: EgoEstimator, is_wheel_sound: bool, road: RoadAhead
    ) -> tuple[bool, float]:
        """Returns whether the frame is believed, and our place at its stamp."""
        is_first = self.stamp == -math.inf
        step, self.stamp = min(stamp - self.stamp, self._params.fallback.timeout / 2.0), stamp
        self._frames_too_near = self._frames_too_near + 1 + is_first if too_near else 0
        speed, place = car.motion_at(stamp)
        if self._is_frozen(too_near, step, abs(car.wheel.check.value) if is_wheel_sound else speed):
            return False, place

        yaw, rounding = self.curvature, self._gap_step if self._gaps.finest < math.inf else 0.0
        revision, self._last_curvature = yaw.value - self._last_curvature, yaw.value
        braking = counted_brakes(self._params, car.brake_gain, car.resistance(0.0)).deceleration
        arcs, on_yaw = self._arcs_and_yaw(step, place, road)
        self.tracker.take(
            Frame(
                stamp, step, speed, place, braking, arcs, on_yaw, yaw.value, yaw.deviation, revision, rounding
            )
        )
        self._watch_bias(step, speed, is_wheel_sound)
        return True, place

    def _is_frozen(self, too_near: bool, step: float, speed: float) -> bool:
        """A frame whose gaps repeat although they must have changed is as good as none."""
        limits, gaps, detections = self._limits, self._gaps, self.tracker.detections
        self.keeps_pace = False
        if not len(detections) or too_near:
            gaps.forgive()
            return False
        reported = 0.0 if math.isnan(detections[0].speed) else detections[0].speed
        if gaps.change:
            targets, lead = self.tracker.targets, lead_among(self.tracker.targets)
            is_first_row = lead >= 0 and targets[lead].detection == 0
            self._bias = targets[lead].speed - self._reported if is_first_row else 0.0
        closing, moves, self._reported = speed - reported - self._bias, speed > limits.least_closing, reported
        rate = closing if moves and abs(closing) > limits.least_closing else 0.0
        self._gap_step = declared_or(
            self._params.estimator.gap_step, gaps.step_size(limits.coarsest_gap_step)
        )
        total = 0.0
        for seen in detections:
            total += seen.gap
        gaps.update(total, step, rate, limits.unseen_gap + 2.0 * self._gap_step, moves, limits)
        self.keeps_pace = moves and not rate and not gaps.change
        return gaps.stale_for > 0.0

    def _watch_bias(self, step: float, speed: float, is_wheel_sound: bool) -> None:
        """A frame that shows no bias, as when it misses the lead, speaks neither for nor against."""
        limits, bias = self._limits, abs(self.bias)
        tolerance = limits.contradiction + limits.contradiction_share * speed
        if self._contradicted_for > limits.contradiction_time:
            agrees = bias < tolerance / 2.0 and speed > limits.crawl  # at a crawl, a wrong factor agrees too
        else:
            agrees = bias <= tolerance or not is_wheel_sound
        self._contradicted_for = 0.0 if agrees else self._contradicted_for + step * (bias > tolerance)

    def _arcs_and_yaw(self, step: float, place: float, road: RoadAhead) -> tuple[int, bool]:
        """The route gives our path. The yaw rate's arc is one too, if the route does not bend as we do."""
        self._arcs, limits, yaw = 0, self._limits, self.curvature
        if not road.has_curvature or place >= road.end:
            return 0, True
        self._arcs = ARCS
        road.fill_mean_curvatures(self.tracker.curvatures, place, ARC_LENGTH)
        here = self.tracker.curvatures[0]
        differs = (
            abs(here - yaw.value) > limits.wrong_bend + limits.wrong_bend_share * abs(here) + yaw.deviation
        )
        self._off_route_for = self._off_route_for + step if differs and yaw.is_known else 0.0
        return ARCS, self._off_route_for > limits.remembered

    def _note_sources(self, targets: Sequence[Target], sources: Sequence[Any]) -> None:
        ids, self.plans = {}, {}
        for index, target in enumerate(targets):
            given = None
            if target.detection >= 0:
                source = sources[int(target.detection)]
                given, plan = source.track_id, plan_of(source, self._limits)
                if plan is not None:
                    self.plans[target.number] = plan
                    self.tracker.targets[index].told_acceleration = plan[1] - plan[0]
            ids[target.number] = self.id_of(target) if given is None else given
        self._ids = ids

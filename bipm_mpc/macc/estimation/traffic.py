"""What the controller believes of the traffic ahead, and whether the sensor can be believed."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bipm_mpc.macc.belief import Ahead, Target
from bipm_mpc.macc.estimation.curvature import CurvatureFilter
from bipm_mpc.macc.estimation.screen import Detections, plan_of
from bipm_mpc.macc.estimation.signal_check import SignalCheck
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.route.road_ahead import RoadAhead
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.signals import Fault
from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.macc.tracking.kalman import declared_or
from bipm_mpc.macc.tracking.path import ARC_BOUNDS, ARC_LENGTH, ARCS
from bipm_mpc.macc.tracking.records import Frame
from bipm_mpc.macc.tracking.tracker import Tracker

FROZEN = "lead state is frozen: the radar repeats its values"
CONTRADICTED = (
    "the gap's change contradicts the lead speed (radar) or the ego speed (wheels); resume to go on"
)
TOO_NEAR = "something is too near to measure"
VANISHED = "the lead vanished close ahead, and is taken to be still there; resume if it has gone"


class TrafficEstimator:
    """`stamp` is the last frame's. `ahead` is from the last that was not frozen.

    What we see `keeps_pace` if its gap repeats and its speed is ours.
    """

    def __init__(self, params: SharedParams, limits: Thresholds) -> None:
        self._params, self._limits = params, limits
        self.ahead = Ahead(-math.inf, 0.0, math.inf, (), 0.0)
        self.stamp, self.curvature = -math.inf, CurvatureFilter(limits)
        # What the targets that send plans sent with the last frame, by their numbers.
        self.plans: dict[float, Array | None] = {}
        self._tracker, self._gaps = Tracker(params, limits), SignalCheck()
        self._ids: dict[float, int] = {}
        self._frames_too_near = self._arcs = 0
        self.keeps_pace, self._bias, self._reported, self._gap_step = False, 0.0, 0.0, 0.0
        self._contradicted_for = self._off_route_for = self._last_curvature = 0.0

    def configure(self, params: SharedParams, limits: Thresholds) -> None:
        self._params, self._limits = params, limits
        self._tracker.configure(params, limits)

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
        return self._tracker.least_bias

    def id_of(self, target: Target) -> int:
        """The sensor's id, or failing that a number of our own."""
        return self._ids.get(target.number, int(target.number))

    def update(
        self,
        seen: Detections,
        speed: float,
        place: float,
        reading: float | None,
        braking: float,
        road: RoadAhead | None,
    ) -> None:
        """`speed` and `place` are ours at the frame's stamp, and `reading` is the wheel's, if that is sound.

        `braking` is what we count on.
        """
        is_first = self.stamp == -math.inf
        step, self.stamp = min(seen.stamp - self.stamp, self._params.fallback.timeout / 2.0), seen.stamp
        self._frames_too_near = self._frames_too_near + 1 + is_first if seen.too_near else 0
        if self._is_frozen(seen, step, speed if reading is None else reading):
            return

        curvature, rounding = self.curvature, self._gap_step if self._gaps.finest < math.inf else 0.0
        revision, self._last_curvature = curvature.value - self._last_curvature, curvature.value
        paths = self._arcs_and_yaw(step, place, road)
        bend = curvature.value, curvature.deviation, revision, rounding
        frame = Frame._make(
            map(float, (seen.stamp, step, speed, place, braking, len(seen.rows), *paths, *bend))
        )
        targets = self._tracker.update(frame, seen.rows)
        self.ahead = Ahead(seen.stamp, place, seen.sight, targets, self._tracker.longest_miss)
        self._note_sources(targets, seen.sources)
        self._watch_bias(step, speed, reading is not None)

    def resume(self) -> None:
        self._tracker.dismiss_vanished()
        self.ahead.targets = [target for target in self.ahead.targets if not target.vanished]
        self._contradicted_for = 0.0

    def path(self, distances: Array) -> Array:
        """How far to the left our predicted path is, at these distances along it."""
        curvatures = self._tracker.curvatures if self._arcs else np.array([self.curvature.value])
        along = np.linspace(0.0, distances.max(initial=1.0), 400)
        turns = curvatures[np.minimum(along[:-1] // ARC_LENGTH, len(curvatures) - 1).astype(int)] * along[1]
        steps = along[1] * np.sin(np.cumsum(turns) - turns / 2.0)
        return np.interp(distances, along, np.concatenate(([0.0], np.cumsum(steps))))

    def _is_frozen(self, seen: Detections, step: float, speed: float) -> bool:
        """A frame whose gaps repeat although they must have changed is as good as none."""
        limits, lead, gaps = self._limits, self.ahead.lead, self._gaps
        self.keeps_pace = False
        if not len(seen.rows) or seen.too_near:
            gaps.forgive()
            return False
        gap, reported = float(seen.rows[0][0]), float(seen.rows[0][2])
        reported = 0.0 if math.isnan(reported) else reported
        if gaps.change:
            self._bias = lead.speed - self._reported if lead and lead.detection == 0 else 0.0
        closing, moves, self._reported = speed - reported - self._bias, speed > limits.least_closing, reported
        rate = closing if moves and abs(closing) > limits.least_closing else 0.0
        self._gap_step = declared_or(
            self._params.estimator.gap_step, gaps.step_size(limits.coarsest_gap_step)
        )
        total = gap if len(seen.rows) == 1 else seen.rows[:, 0].sum().item()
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

    def _arcs_and_yaw(self, step: float, place: float, road: RoadAhead | None) -> tuple[int, bool]:
        """The route gives our path. The yaw rate's arc is one too, if the route does not bend as we do."""
        self._arcs, limits, yaw = 0, self._limits, self.curvature
        if road is None or road.curvature is None or place >= road.end:
            return 0, True
        self._arcs, self._tracker.curvatures[:] = ARCS, road.mean_curvatures(place + ARC_BOUNDS)
        here = self._tracker.curvatures.item(0)
        differs = (
            abs(here - yaw.value) > limits.wrong_bend + limits.wrong_bend_share * abs(here) + yaw.deviation
        )
        self._off_route_for = self._off_route_for + step if differs and yaw.is_known else 0.0
        return ARCS, self._off_route_for > limits.remembered

    def _note_sources(self, targets: Sequence[Target], sources: Sequence[Any]) -> None:
        ids, self.plans = {}, {}
        for target in targets:
            given = None
            if target.detection >= 0:
                source = sources[int(target.detection)]
                given, self.plans[target.number] = source.track_id, plan_of(source, self._limits)
            ids[target.number] = self.id_of(target) if given is None else given
        self._ids = ids

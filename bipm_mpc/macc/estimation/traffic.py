"""What the controller believes of the traffic ahead, and whether the sensor can be believed."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bipm_mpc.macc.estimation.curvature import CurvatureFilter
from bipm_mpc.macc.estimation.detections import Detections, plan_of
from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.estimation.radar_check import AgreementCheck, FreezeCheck
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.route.road_ahead import RoadAhead
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.tracking.path import ARC_LENGTH, ARCS
from bipm_mpc.macc.tracking.records import Frame, Target
from bipm_mpc.macc.tracking.track import carried_on
from bipm_mpc.macc.tracking.tracker import Tracker

# Something too near to measure becomes a track only at a speed at which it could stay so near.
_CRAWL = 2.0
_TOUCHING = ((0.0, math.nan, 0.0, math.nan, math.nan, math.nan, math.nan),)
_AGREEING_BIAS = 0.5
_ARC_BOUNDS = ARC_LENGTH * np.arange(ARCS + 1.0)
_ROUTE_CURVATURE_DOUBT = 4e-5


class TrafficEstimator:
    """`curvatures` are those of our predicted path, arc by arc."""

    def __init__(self) -> None:
        self.tracker, self.curvature = Tracker(), CurvatureFilter()
        self.stamp = -math.inf
        self.curvatures: Array | tuple[float] = (0.0,)
        self._freeze, self._agreement = FreezeCheck(), AgreementCheck()
        self._frames_too_near = 0
        self._ids: dict[float, int] = {}
        # What the targets that send plans sent with the last frame, by their numbers.
        self.plans: dict[float, Array | None] = {}
        # The nearest target that is believed, in view and in our way.
        self.witness: Target | None = None

    @property
    def targets(self) -> list[Target]:
        return self.tracker.targets

    @property
    def lead(self) -> Target | None:
        """What we follow: the nearest that is in our way, or else the nearest that will be."""
        for target in self.tracker.targets:
            if not target.start:
                return target
        return self.tracker.targets[0] if self.tracker.targets else None

    @property
    def fault(self) -> str:
        return self._freeze.fault or self._agreement.fault

    @property
    def is_frozen(self) -> bool:
        return bool(self._freeze.fault)

    @property
    def is_too_near(self) -> bool:
        """One such frame may be a ghost."""
        return self._frames_too_near > 1

    @property
    def bears_speed_out(self) -> bool:
        witness = self.witness
        return witness is not None and abs(witness.bias) < _AGREEING_BIAS and not self._freeze.fault

    def id_of(self, target: Target) -> int:
        """The sensor's id, or failing that a number of our own."""
        return self._ids.get(target.number, int(target.number))

    def update(
        self, params: SharedParams, seen: Detections, car: EgoEstimator, waiting: bool, road: RoadAhead | None
    ) -> None:
        speed, odometer = car.motion_at(seen.stamp)
        step, first = min(seen.stamp - self.stamp, params.fallback.timeout), self.stamp == -math.inf
        self.stamp = seen.stamp
        self._frames_too_near = self._frames_too_near + 1 + first if seen.too_near else 0
        wheels = car.observer
        wheel_speed = speed if wheels.check.fault else min(speed, abs(wheels.wheel.reading))
        if not self._freeze.is_news(seen, wheel_speed, self.witness):
            return

        rules, objects = params.estimator, params.objects
        settings = rules.target_jump, rules.lead_jerk, rules.coast_time, params.prediction.memory
        widths = objects.own_width, objects.default_width, objects.margin
        path = self._predict_path(odometer, road)
        frame = Frame(
            seen.stamp, speed, odometer, 1.0 * waiting, *settings, params.hold.speed, *widths, *path
        )
        touching = seen.too_near and speed < _CRAWL
        self.tracker.update(frame, _TOUCHING if touching else seen.rows, self.curvatures)
        self._note_targets(() if touching else seen.sources)
        if not wheels.check.fault:
            witness = self.witness
            bias = (witness.bias, witness.bias_deviation) if witness else self.tracker.common_bias()
            if bias is not None:
                self._agreement.update(step, *bias, speed, wheels.wheel.acceleration)

    def resume(self) -> None:
        self.tracker.dismiss_vanished()
        self._agreement = AgreementCheck()

    def carried_to(
        self, time: float, odometer: float, target: Target, acceleration: float
    ) -> tuple[float, float]:
        """The target's gap and speed when our odometer reads that, if it keeps this acceleration."""
        distance, speed = carried_on(target.speed, acceleration, time - self.tracker.stamp)
        return target.gap + distance - (odometer - self.tracker.odometer), speed

    def path(self, distances: Array) -> tuple[Array, Array]:
        """Where our predicted path is, forward and to the left, at these distances along it."""
        along = np.linspace(0.0, distances.max(initial=1.0), 400)
        arc = np.minimum(along[:-1] // ARC_LENGTH, len(self.curvatures) - 1).astype(int)
        turns = np.asarray(self.curvatures)[arc] * along[1]
        steps = along[1] * np.exp(1j * (np.cumsum(turns) - turns / 2.0))
        points = np.interp(distances, along, np.concatenate(([0.0], np.cumsum(steps))))
        return points.real, points.imag

    def _predict_path(self, odometer: float, road: RoadAhead | None) -> tuple[float, float]:
        """Returns the doubt of the curvature, and how far it has been revised."""
        if road is not None and road.curvature is not None and odometer < road.end:
            self.curvatures = road.mean_curvatures(odometer + _ARC_BOUNDS)
            return _ROUTE_CURVATURE_DOUBT, 0.0
        before, self.curvatures = self.curvatures[0], (self.curvature.value,)
        return self.curvature.doubt, self.curvature.value - before

    def _note_targets(self, sources: Sequence[Any]) -> None:
        ids, self.plans, self.witness = {}, {}, None
        for target in self.tracker.targets:
            given = None
            if len(sources) and target.detection >= 0:
                source = sources[int(target.detection)]
                given, self.plans[target.number] = source.track_id, plan_of(source)
            ids[target.number] = self.id_of(target) if given is None else given
            if self.witness is None and target.confirmed and not target.unseen_for and not target.start:
                self.witness = target
        self._ids = ids

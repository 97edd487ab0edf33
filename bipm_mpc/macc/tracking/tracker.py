"""Keeps the tracks from frame to frame, and reports those that are obstacles."""

import math
from collections.abc import Sequence
from itertools import starmap
from typing import Annotated, Any

import numpy as np

from bipm_mpc.macc.belief import Target
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.macc.tracking.kernel import report, take_frame
from bipm_mpc.macc.tracking.path import ARCS, lay_out
from bipm_mpc.macc.tracking.records import Arc, Frame, Measurement, SensorState, Track, Tuning
from bipm_mpc.solvers.jit.structs import blank, records, struct

MOST_DETECTIONS = 128
_MOST_TRACKS = 3 * MOST_DETECTIONS


@struct
class Tracker:
    """A frame is loaded, and then taken. `curvatures` are for the caller to fill with the route's arcs'."""

    curvatures: Array
    _settings: Tuning
    _sensor: SensorState
    _tracks: Annotated[Any, Track]
    _arcs: Annotated[Any, Arc]
    _detections: Annotated[Any, Measurement]
    _detection_count: int
    _targets: Annotated[Any, Target]
    _target_count: int

    def __init__(self, params: SharedParams, limits: Thresholds) -> None:
        self.configure(params, limits)
        self._sensor = blank(SensorState)
        self._sensor.speed_variance, self._sensor.least_bias = limits.first_speed_deviation**2, math.nan
        self._tracks, self._targets = records(Track, _MOST_TRACKS), records(Target, _MOST_TRACKS)
        self._detections = records(Measurement, MOST_DETECTIONS)
        self._arcs, self.curvatures = records(Arc, ARCS), np.zeros(ARCS)
        self._detection_rows = self._detections.view(np.float64).reshape(MOST_DETECTIONS, -1)[:, :-1]
        self._target_rows = self._targets.view(np.float64).reshape(_MOST_TRACKS, -1)

    def configure(self, params: SharedParams, limits: Thresholds) -> None:
        rules, objects, car = params.estimator, params.objects, params.vehicle
        self._settings = Tuning(
            limits,
            objects.own_width,
            car.length,
            car.response_time,
            objects.default_width,
            objects.margin,
            rules.target_jump,
            rules.lead_jerk,
            rules.coast_time,
            params.prediction.memory,
            params.hold.speed,
            rules.gap_noise,
            rules.lead_speed_noise,
        )

    @property
    def detections(self) -> Sequence[Measurement]:
        return self._detections[: self._detection_count]

    @property
    def targets(self) -> Sequence[Target]:
        """The nearest comes first. The next frame writes over them."""
        return self._targets[: self._target_count]

    @property
    def longest_miss(self) -> float:
        return self._sensor.longest_miss

    @property
    def least_bias(self) -> float:
        return self._sensor.least_bias

    def load(self, rows: Any) -> None:
        """Each has the first fields of a `Measurement`."""
        if count := len(rows):
            self._detection_rows[:count] = rows
        self._detection_count = count

    def take(self, frame: Frame) -> None:
        sensor, arcs = self._sensor, self._arcs[: frame.arcs]
        lay_out(arcs, self.curvatures)
        take_frame(sensor, self._tracks, self.detections, arcs, frame, self._settings)
        self._target_count = report(self._tracks[: sensor.tracks], self._targets, frame, self._settings)

    def listed(self) -> list[Target]:
        """Copies of the `targets`."""
        return list(starmap(Target, self._target_rows[: self._target_count].tolist()))

    def dismiss_vanished(self) -> None:
        """The driver says that they have gone."""
        self._tracks["confirmed"] &= ~self._tracks["vanished"]
        self._tracks["is_awaited"] = False
        kept = self._targets[np.flatnonzero(self._targets["vanished"][: self._target_count] == 0.0)]
        self._targets[: len(kept)], self._target_count = kept, len(kept)

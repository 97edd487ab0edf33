"""Keeps the tracks from frame to frame, and reports those that are obstacles."""

import math
from collections.abc import Callable
from dataclasses import astuple, fields
from itertools import starmap
from operator import attrgetter
from typing import Any

import numpy as np

from bipm_mpc.macc.belief import Target
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.macc.tracking.kernel import take_frame
from bipm_mpc.macc.tracking.path import ARCS
from bipm_mpc.macc.tracking.records import Arc, Frame, Measurement, Memory, SensorState, Track, Tuning
from bipm_mpc.solvers.jit.compiled import compiled, records, zeroed
from bipm_mpc.solvers.jit.second_core import compiled_once

MOST_DETECTIONS = 128


class Tracker:
    """`curvatures` are for the caller to fill with those of the route's arcs."""

    def __init__(self, params: SharedParams, limits: Thresholds) -> None:
        self._memory = memory = _new_memory()
        memory.sensor["speed_variance"] = limits.first_speed_deviation**2
        self._rows = memory.detections.view(np.float64).reshape(MOST_DETECTIONS, -1)[:, :-1]
        self._health = memory.sensor[["longest_miss", "least_bias"]]
        self.curvatures = memory.arcs["curvature"]
        self.longest_miss, self.least_bias = 0.0, math.nan
        self._take_frame = _machine_code()
        self.configure(params, limits)

    def configure(self, params: SharedParams, limits: Thresholds) -> None:
        rules, objects, car = params.estimator, params.objects, params.vehicle
        settings = Tuning(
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
        self._memory.settings[0] = astuple(settings)

    def update(self, frame: Frame, detections: Any) -> list[Target]:
        """Each detection is a row with the first fields of `Measurement`. The nearest target comes first."""
        if len(detections):
            self._rows[: len(detections)] = detections
        found = self._take_frame(self._memory, frame)
        self.longest_miss, self.least_bias = self._health.item()
        return sorted(starmap(Target, self._memory.targets[:found].tolist()), key=attrgetter("gap"))

    def dismiss_vanished(self) -> None:
        """The driver says that they have gone."""
        tracks = self._memory.tracks
        tracks["confirmed"] &= ~tracks["vanished"]
        tracks["is_awaited"] = False


def _new_memory() -> Memory:
    most_tracks = 3 * MOST_DETECTIONS
    return Memory(
        records(Tuning, 1),
        records(SensorState, 1),
        records(Track, most_tracks),
        records(Measurement, MOST_DETECTIONS),
        records(Arc, ARCS),
        np.zeros((most_tracks, len(fields(Target)))),
    )


@compiled_once
def _machine_code() -> Callable[..., int]:
    return compiled(take_frame, _new_memory(), zeroed(Frame))

"""Keeps the tracks from frame to frame, and reports those that are obstacles."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from bipm_mpc.macc.tracking.kernel import take_frame
from bipm_mpc.macc.tracking.records import Detection, Frame, Sensor, Target, Track
from bipm_mpc.solvers.jit.compiled import compiled, records

MOST_DETECTIONS = 128
_FIRST_SPEED_NOISE = 0.15


class Tracker:
    """`targets` are as they were at `stamp`, when our odometer read `odometer`. The nearest is first."""

    def __init__(self) -> None:
        self.targets: list[Target] = []
        self.stamp, self.odometer = -math.inf, 0.0
        self._sensor, self._tracks, self._detections, self._rows = _memory()
        self._sensor["speed_noise"], self._sensor["gap_noise"] = (_FIRST_SPEED_NOISE**2, 4.0), (0.0, 4.0)
        self._numbers = self._detections.view(np.float64).reshape(MOST_DETECTIONS, -1)
        self._take_frame = _machine_code()

    def update(self, frame: Frame, detections: Sequence[Sequence[float]]) -> None:
        """Each detection is a row with the fields of `Detection`."""
        count = len(detections)
        if count:
            self._numbers[:count] = detections
        memory = self._sensor, self._tracks, self._detections
        found = self._take_frame(*memory, count, frame, self.stamp, self._rows)
        self.targets = [Target._make(row) for row in self._rows[:found].tolist()]
        if found > 1:
            self.targets.sort(key=lambda target: target.gap)
        self.stamp, self.odometer = frame.stamp, frame.odometer

    def dismiss_vanished(self) -> None:
        """The driver says that they have gone."""
        self._tracks["dismissed"] |= self._tracks["vanished"]
        self._tracks["vanished"] = False
        self.targets = [target for target in self.targets if not target.vanished]


def _memory() -> tuple[Any, Any, Any, Any]:
    most_tracks = 3 * MOST_DETECTIONS
    rows = np.zeros((most_tracks, len(Target._fields)))
    return records(Sensor, 1), records(Track, most_tracks), records(Detection, MOST_DETECTIONS), rows


@cache
def _machine_code() -> Callable[..., int]:
    *memory, rows = _memory()
    return compiled(take_frame, *memory, 0, Frame._make([0.0] * len(Frame._fields)), 0.0, rows)

"""Keeps the tracks from frame to frame, and reports those that are obstacles."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from bipm_mpc.macc.tracking.kernel import take_frame
from bipm_mpc.macc.tracking.path import ARCS
from bipm_mpc.macc.tracking.records import Arc, Detection, Frame, Memory, Sensor, Target, Track
from bipm_mpc.solvers.jit.compiled import compiled, records, zeroed

MOST_DETECTIONS, MOST_TARGETS = 128, 4
_FIRST_SPEED_NOISE = 0.15


class Tracker:
    """`targets` are as they were at `stamp`, when our odometer read `odometer`. The nearest is first."""

    def __init__(self) -> None:
        self.targets: list[Target] = []
        self.stamp, self.odometer = -math.inf, 0.0
        self._memory = memory = _new_memory()
        memory.sensor["speed_noise"], memory.sensor["gap_noise"] = (_FIRST_SPEED_NOISE**2, 4.0), (0.0, 4.0)
        self._rows = memory.detections.view(np.float64).reshape(MOST_DETECTIONS, -1)
        self._take_frame = _machine_code()

    def update(self, frame: Frame, detections: Any, curvatures: Any = (0.0,)) -> None:
        """Each detection is a row with the fields of `Detection`. `curvatures` are our path's."""
        memory, count, arcs = self._memory, len(detections), len(curvatures)
        if count:
            self._rows[:count] = detections
        memory.curvatures[:arcs] = curvatures
        found = self._take_frame(memory, count, arcs, frame, self.stamp)
        rows = memory.targets[:found]
        if found > MOST_TARGETS:
            rows = _most_pressing(rows, frame.speed)
        self.targets = [Target._make(row) for row in rows.tolist()]
        if found > 1:
            self.targets.sort(key=lambda target: target.gap)
        self.stamp, self.odometer = frame.stamp, frame.odometer

    def common_bias(self) -> tuple[float, float] | None:
        """By how much all that we see contradicts the speeds, and the doubt of that, if we see enough."""
        witnesses, bias = self._memory.sensor[["witnesses", "common_bias"]].item()
        return (bias, 0.0) if witnesses > 1 else None

    def dismiss_vanished(self) -> None:
        """The driver says that they have gone."""
        tracks = self._memory.tracks
        tracks["dismissed"] |= tracks["vanished"]
        tracks["vanished"] = False
        self.targets = [target for target in self.targets if not target.vanished]


def _most_pressing(rows: Any, own_speed: float) -> Any:
    """The nearest, and those that would be nearest after we had braked to their speed."""
    gap, speed, acceleration = (
        rows[:, Target._fields.index(name)] for name in ("gap", "speed", "acceleration")
    )
    closing = np.maximum(own_speed - speed - 2.0 * np.minimum(acceleration, 0.0), 0.0)
    room = gap - closing**2 / 2.0
    room[np.argpartition(gap, 2)[:2]] = -math.inf
    return rows[np.argpartition(room, MOST_TARGETS)[:MOST_TARGETS]]


def _new_memory() -> Memory:
    most_tracks = 3 * MOST_DETECTIONS
    lists = records(Sensor, 1), records(Track, most_tracks), records(Detection, MOST_DETECTIONS)
    return Memory(*lists, records(Arc, ARCS), np.zeros(ARCS), np.zeros((most_tracks, len(Target._fields))))


@cache
def _machine_code() -> Callable[..., int]:
    return compiled(take_frame, _new_memory(), 0, 0, zeroed(Frame), 0.0)

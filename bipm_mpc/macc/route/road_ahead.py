"""A route as the planner reads it, over the odometer's readings."""

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from bipm_mpc.macc.scene import Array, Table
from bipm_mpc.macc.signals import SEEN_AHEAD, SEEN_BEHIND, Route, Stop
from bipm_mpc.solvers.jit.entries import entry
from bipm_mpc.solvers.jit.structs import struct

LIMITS, CURVATURES, GRADES = range(3)


@struct
class RoadAhead:
    """Each value holds from its position to the next. `stops` are in order, at positions too.

    Once the clock has jumped, it is no longer `is_timed`: we do not know just when its lights turn green.
    """

    position: Array
    columns: Table  # the limits, curvatures and grades, with those of an open, straight, flat road by default
    has_grade: bool
    has_curvature: bool
    end: float
    _headings: Array

    def __init__(
        self,
        position: Array,
        speed_limit: Array | None,
        grade: Array | None,
        curvature: Array | None,
        stops: Sequence[Stop],
    ) -> None:
        self.position, self.stops = position if len(position) else np.zeros(1), stops
        self.speed_limit, self.grade, self.curvature = speed_limit, grade, curvature
        self.is_timed = True
        # One row is a road that stays as it is.
        self.end = position.item(-1) if len(position) > 1 else math.inf
        self.has_grade, self.has_curvature = grade is not None, curvature is not None
        self.columns, self._headings = np.zeros((3, len(self.position))), np.zeros(len(self.position))
        self.columns[LIMITS] = math.inf if speed_limit is None else speed_limit
        if grade is not None:
            self.columns[GRADES] = grade
        if curvature is not None:
            self.columns[CURVATURES] = curvature
            self._headings[1:] = (curvature[:-1] * (position[1:] - position[:-1])).cumsum()

    def row_at(self, place: float) -> int:
        """The first row holds before its position too."""
        return max(bisect_right(self.position, place) - 1, 0)

    def grade_at(self, place: float) -> float:
        return self.columns[GRADES, self.row_at(place)]

    def seen_from(self, now: float, offset: float, here: float) -> Route:
        """On the clock of `now`, which is `offset` behind ours."""
        first, last = self.position.searchsorted((here - SEEN_BEHIND, here + SEEN_AHEAD), "right")
        rows = slice(max(first - 1, 0), last + 1)
        limit, grade, curvature = (
            None if values is None else values[rows]
            for values in (self.speed_limit, self.grade, self.curvature)
        )
        stops = [
            Stop(stop.distance - here, stop.start - offset, stop.end - offset)
            for stop in self.stops
            if -SEEN_BEHIND <= stop.distance - here <= SEEN_AHEAD and stop.end - offset > now
        ]
        return Route(now, self.position[rows] - here, limit, grade, curvature, stops)

    @entry
    def fill_mean_curvatures(self, curvatures: Array, start: float, length: float) -> None:
        """Of stretches of this length, one after another."""
        before = self._heading_at(start)
        for stretch in range(len(curvatures)):
            heading = self._heading_at(start + (stretch + 1) * length)
            curvatures[stretch], before = (heading - before) / length, heading

    def _heading_at(self, place: float) -> float:
        row = self.row_at(place)
        return self._headings[row] + self.columns[CURVATURES, row] * (place - self.position[row])


NO_ROAD = RoadAhead(np.zeros(1), None, None, None, ())

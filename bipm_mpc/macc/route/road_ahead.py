"""A route as the planner reads it, over the odometer's readings."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.signals import Route, Stop

_BEYOND = 1e7  # m, for the first and last values to hold over
# All of a route that bears on a plan lies within these, in metres.
SEEN_BEHIND, SEEN_AHEAD = 10.0, 2500.0


class RoadAhead:
    """Each value holds from its position to the next. `stops` are in order, at positions too.

    Once the clock has jumped, it is no longer `is_timed`: we do not know just when its lights turn green.
    """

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

    @cached_property
    def columns(self) -> Array:
        """The limits, curvatures and grades, with those of an open, straight, flat road by default."""
        columns = np.zeros((3, len(self.position)))
        columns[0] = math.inf
        for row, values in enumerate((self.speed_limit, self.curvature, self.grade)):
            if values is not None:
                columns[row] = values
        return columns

    def grade_at(self, position: float) -> float:
        row = max(int(self.position.searchsorted(position, "right")) - 1, 0)
        return float(self.columns[2, row])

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

    def mean_curvatures(self, bounds: Array) -> Array:
        """Between each two of `bounds`."""
        heading = np.interp(bounds, *self._heading)
        return (heading[1:] - heading[:-1]) / (bounds[1:] - bounds[:-1])

    @cached_property
    def _heading(self) -> tuple[Array, Array]:
        curvature = self.columns[1]
        position = np.concatenate(
            ([self.position[0] - _BEYOND], self.position, [self.position[-1] + _BEYOND])
        )
        turns = np.cumsum(curvature * np.diff(position[1:]))
        return position, np.concatenate(([-curvature[0] * _BEYOND, 0.0], turns))

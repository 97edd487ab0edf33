"""A route as the planner reads it, over the odometer's readings."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.signals import Stop

_BEYOND = 1e7  # m, for the first and last values to hold over


class RoadAhead:
    """Each value holds from its position to the next. `stops` are in order, at positions too."""

    def __init__(
        self,
        position: Array,
        speed_limit: Array | None,
        grade: Array | None,
        curvature: Array | None,
        stops: Sequence[Stop],
    ) -> None:
        self.position, self.stops = position, stops
        self.speed_limit, self.grade, self.curvature = speed_limit, grade, curvature
        # One row is a road that stays as it is.
        self.end = position.item(-1) if len(position) > 1 else math.inf

    def mean_curvatures(self, bounds: Array) -> Array:
        """Between each two of `bounds`."""
        heading = np.interp(bounds, *self._heading)
        return (heading[1:] - heading[:-1]) / (bounds[1:] - bounds[:-1])

    @cached_property
    def _heading(self) -> tuple[Array, Array]:
        return self._integral(self.curvature)

    def _integral(self, values: Array | None) -> tuple[Array, Array]:
        assert values is not None
        position = np.concatenate(
            ([self.position[0] - _BEYOND], self.position, [self.position[-1] + _BEYOND])
        )
        areas = np.cumsum(values * np.diff(position[1:]))
        return position, np.concatenate(([-values[0] * _BEYOND, 0.0], areas))

"""The shape of the road. Our front bumper runs along the middle of its lane, from distance 0."""

import cmath
import math
from bisect import bisect_right
from typing import Annotated

from pydantic import Field, FiniteFloat

from bipm_mpc.macc.signals import Route
from bipm_mpc.sim.parts import Part
from bipm_mpc.sim.profiles import CurvatureProfile

ROUTE_LENGTH = 1500.0
ROUTE_RATE = 2.0


class Road(Part):
    """Each curvature holds from its distance until the next."""

    curvature: CurvatureProfile = ((0.0, 0.0),)
    lane_width: Annotated[FiniteFloat, Field(gt=0.0)] = 3.5


class CentreLine:
    """Arcs, end to end, in the complex plane."""

    def __init__(self, road: Road) -> None:
        straight_at_first = [(0.0, 0.0)] if road.curvature[0][0] > 0.0 else []
        self._starts, self._curvatures = zip(*straight_at_first, *road.curvature, strict=True)
        self._poses = [(0j, 1 + 0j)]
        for arc, end in enumerate(self._starts[1:]):
            self._poses.append(self._along(arc, end))

    def curvature(self, distance: float) -> float:
        return float(self._curvatures[self._arc(distance)])

    def pose(self, distance: float) -> tuple[complex, complex]:
        """The place, and the direction as a number of length 1."""
        return self._along(self._arc(distance), distance)

    def route(self, stamp: float, distance: float) -> Route:
        """What lies ahead of `distance`."""
        first, end = self._arc(distance), self._arc(distance + ROUTE_LENGTH) + 1
        ahead = [0.0, *(start - distance for start in self._starts[first + 1 : end])]
        curvatures = list(self._curvatures[first:end])
        if ahead[-1] < ROUTE_LENGTH:
            ahead, curvatures = [*ahead, ROUTE_LENGTH], [*curvatures, curvatures[-1]]
        return Route(stamp, ahead, curvature=curvatures)

    def _arc(self, distance: float) -> int:
        return max(bisect_right(self._starts, distance) - 1, 0)

    def _along(self, arc: int, distance: float) -> tuple[complex, complex]:
        (place, direction), length = self._poses[arc], distance - self._starts[arc]
        half_turn = self._curvatures[arc] * length / 2.0
        chord = length * math.sin(half_turn) / half_turn if half_turn else length
        return place + direction * cmath.rect(chord, half_turn), direction * cmath.rect(1.0, 2.0 * half_turn)

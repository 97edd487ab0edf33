"""A value that changes, as a manoeuvre file gives it: one number, or pairs of a time and a value."""

import math
from bisect import bisect_right
from itertools import accumulate, pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, FiniteFloat

from bipm_mpc.sim.parts import Amount

Points = tuple[tuple[float, float], ...]


def _constant_as_points(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [(0.0, value)]


def _rising(axis: str) -> AfterValidator:
    def check(points: Points) -> Points:
        if not points or any(later[0] <= earlier[0] for earlier, later in pairwise(points)):
            raise ValueError(f"give one number, or [{axis}, value] pairs whose {axis}s rise")
        return points

    return AfterValidator(check)


_OR_CONSTANT = BeforeValidator(_constant_as_points)
_Within100 = Annotated[FiniteFloat, Field(ge=-100.0, le=100.0)]
_Grade = Annotated[FiniteFloat, Field(ge=-0.5, le=0.5)]
_Limit = Annotated[FiniteFloat, Field(gt=0.0, le=100.0)]
_Curvature = Annotated[FiniteFloat, Field(ge=-10.0, le=10.0)]

SpeedProfile = Annotated[tuple[tuple[Amount, _Within100], ...], _OR_CONSTANT, _rising("time")]
SidewaysProfile = SpeedProfile
GradeProfile = Annotated[tuple[tuple[Amount, _Grade], ...], _OR_CONSTANT, _rising("time")]
CurvatureProfile = Annotated[tuple[tuple[Amount, _Curvature], ...], _OR_CONSTANT, _rising("distance")]
SlopeProfile = Annotated[tuple[tuple[Amount, _Grade], ...], _OR_CONSTANT, _rising("distance")]
LimitProfile = Annotated[tuple[tuple[Amount, _Limit], ...], _OR_CONSTANT, _rising("distance")]


class Profile:
    """Straight lines between the points, and level beyond them."""

    def __init__(self, points: Points) -> None:
        self._times, self._values = zip(*points, strict=True)
        areas = ((end - start) * (first + second) / 2.0 for (start, first), (end, second) in pairwise(points))
        self._areas = list(accumulate(areas, initial=self._times[0] * self._values[0]))

    def at(self, time: float, eased: bool = False) -> tuple[float, float]:
        """The value and its rate. `eased` makes each line half a cosine, which starts and ends level."""
        place = bisect_right(self._times, time)
        if place in (0, len(self._times)):
            return self._values[max(place - 1, 0)], 0.0
        span, first = self._times[place] - self._times[place - 1], self._values[place - 1]
        share, rate, change = (time - self._times[place - 1]) / span, 1.0 / span, self._values[place] - first
        if eased:
            angle = math.pi * share
            share, rate = (1.0 - math.cos(angle)) / 2.0, rate * math.pi * math.sin(angle) / 2.0
        return first + share * change, rate * change

    def integral(self, time: float) -> float:
        """From time 0."""
        last = max(bisect_right(self._times, time) - 1, 0)
        mean = (self._values[last] + self.at(time)[0]) / 2.0
        return float(self._areas[last] + (time - self._times[last]) * mean)

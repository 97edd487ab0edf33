"""A route as a manoeuvre file gives it."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field, FiniteFloat, model_validator

from bipm_mpc.sim.parts import Amount, Part
from bipm_mpc.sim.profiles import CurvatureProfile, LimitProfile, Points, SlopeProfile
from bipm_mpc.traces.reading import LONGEST_ROUTE, Floats
from bipm_mpc.traces.routes.course import USUAL_WAIT, Course, Light, StopLine


class StopPart(Part):
    distance: Amount
    wait: Amount = USUAL_WAIT


class LightPart(Part):
    distance: Amount
    red: Annotated[FiniteFloat, Field(gt=0.0)]
    start: FiniteFloat = 0.0
    cycle: float = math.inf

    @model_validator(mode="after")
    def _turns_green(self) -> "LightPart":
        if not self.cycle >= self.red + 1.0:
            raise ValueError("a light's cycle must be at least 1 s longer than its red")
        return self


class RoutePart(Part):
    """Each value holds from its distance until the next. The first limit holds from the start."""

    length: Annotated[FiniteFloat, Field(gt=0.0, le=LONGEST_ROUTE)]
    speed_limit: LimitProfile | None = None
    grade: SlopeProfile | None = None
    curvature: CurvatureProfile | None = None
    stops: tuple[StopPart, ...] = ()
    lights: tuple[LightPart, ...] = ()

    @model_validator(mode="after")
    def _fits_its_length(self) -> "RoutePart":
        lines = [*(stop.distance for stop in self.stops), *(light.distance for light in self.lights)]
        if max([*self._changes(), *lines], default=0.0) >= self.length:
            raise ValueError("every distance on a route must be less than its length")
        return self

    def course(self, name: str) -> Course:
        distance = np.unique([0.0, *self._changes(), self.length])

        def column(points: Points | None, before: float | None = None) -> Floats | None:
            if points is None:
                return None
            starts, values = np.transpose(points)
            return np.append(values[0] if before is None else before, values)[
                starts.searchsorted(distance, "right")
            ]

        return Course(
            name,
            distance,
            column(self.speed_limit),
            column(self.grade, 0.0),
            column(self.curvature, 0.0),
            tuple(sorted(StopLine(**dict(stop)) for stop in self.stops)),
            tuple(sorted(Light(**dict(light)) for light in self.lights)),
        )

    def scaled(self, factor: float) -> "RoutePart":
        """For a vehicle that is slower by this factor, so that everything takes as long."""
        content: dict[str, Any] = self.model_dump() | {"length": factor * self.length}
        for name, power in (("speed_limit", 1), ("grade", 0), ("curvature", -1)):
            content[name] = content[name] and [
                (factor * at, value * factor**power) for at, value in content[name]
            ]
        for line in (*content["stops"], *content["lights"]):
            line["distance"] *= factor
        return RoutePart.model_validate(content)

    def _changes(self) -> list[float]:
        return [at for points in (self.speed_limit, self.grade, self.curvature) for at, _ in points or ()]

"""A whole route, as a file or a manoeuvre gives it. The controller is told of it piece by piece."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

BUILT_IN_ROUTES = {"hill_town": Path(__file__).with_name("hill_town.csv")}
USUAL_WAIT = 2.0
_ABSENT = {"speed_limit": math.inf, "grade": 0.0, "curvature": 0.0}


class StopLine(NamedTuple):
    """It is withdrawn once we have stood at it for `wait` seconds."""

    distance: float
    wait: float = USUAL_WAIT


class Light(NamedTuple):
    """Red for `red` seconds from `start`, and so again every `cycle`, before `start` too."""

    distance: float
    red: float
    start: float = 0.0
    cycle: float = math.inf

    def reds(self, since: float) -> Iterator[tuple[float, float]]:
        """The start and end of each red phase that is not over by then."""
        if self.cycle == math.inf:
            yield from [self._red_from(self.start)] * (self._red_from(self.start)[1] > since)
            return
        count = math.floor((since - self.start - self.red) / self.cycle) + 1
        while True:
            yield self._red_from(self.start + count * self.cycle)
            count += 1

    def _red_from(self, start: float) -> tuple[float, float]:
        """In whole nanoseconds, so that the times come back from a ROS message unchanged."""
        return round(start, 9), round(start + self.red, 9)

    def is_red(self, time: float) -> bool:
        return next(self.reds(time), (math.inf,))[0] <= time


@dataclass(frozen=True, eq=False)
class Course:
    """Distances rise from 0, and the last is the end. Each value holds until the next distance."""

    name: str
    distance: Floats = field(repr=False)
    speed_limit: Floats | None = field(default=None, repr=False)
    grade: Floats | None = field(default=None, repr=False)
    curvature: Floats | None = field(default=None, repr=False)
    stops: tuple[StopLine, ...] = ()
    lights: tuple[Light, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def length(self) -> float:
        return float(self.distance[-1])

    def column(self, name: str) -> Floats:
        """With the values of an open, flat, straight road for one that is not given."""
        values = getattr(self, name)
        return np.full(len(self.distance), _ABSENT[name]) if values is None else values

    def beyond(self, place: float) -> "Course":
        """What lies ahead of `place`, with distances from there."""
        rows = slice(int(self.row_at(place)), None)
        columns: dict[str, Any] = {
            name: values[rows] for name in _ABSENT if (values := getattr(self, name)) is not None
        }
        stops, lights = (
            tuple(line._replace(distance=line.distance - place) for line in lines if line.distance >= place)
            for lines in (self.stops, self.lights)
        )
        columns |= {"stops": stops, "lights": lights}
        return replace(self, distance=np.maximum(self.distance[rows] - place, 0.0), **columns)

    def row_at(self, distance: Any) -> Any:
        return np.maximum(self.distance.searchsorted(distance, "right") - 1, 0)

    def allowed_speed(self, lateral_acceleration: float, top_speed: float) -> Floats:
        """In each row, the least of the limit, the cornering speed and `top_speed`."""
        cornering = np.sqrt(lateral_acceleration / np.maximum(np.abs(self.column("curvature")), 1e-12))
        return np.minimum(np.minimum(self.column("speed_limit"), cornering), top_speed)

    def figures(self) -> dict[str, float]:
        """What `bipm-mpc inspect` shows."""
        figures = {"length_m": self.length, "rows": len(self.distance)}
        for name, values in (("speed_limit_mps", self.speed_limit), ("grade", self.grade)):
            if values is not None:
                figures |= {f"min_{name}": float(values.min()), f"max_{name}": float(values.max())}
        if sharpest := np.abs(self.column("curvature")).max():
            figures["min_radius_m"] = float(1.0 / sharpest)
        return figures | {"stop_lines": len(self.stops), "lights": len(self.lights)}

    def height_at(self, distance: Floats) -> Floats:
        """Above the start."""
        grade = self.column("grade")[:-1]
        climbs = np.diff(self.distance) * grade / np.hypot(1.0, grade)
        return np.interp(distance, self.distance, np.concatenate([[0.0], np.cumsum(climbs)]))

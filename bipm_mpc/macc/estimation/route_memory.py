"""The last sound route, fixed to the road by our odometer."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bipm_mpc.macc.estimation.detections import MalformedError
from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.route.road_ahead import RoadAhead
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.signals import Route, Stop

_FARTHEST = 1e8
_RANGES = {"speed_limit": (0.0, math.inf), "grade": (-1.0, 1.0), "curvature": (-100.0, 100.0)}


@dataclass
class RouteMemory:
    """A route that is refused leaves the one before in force, and a `warning` until a sound one comes."""

    road: RoadAhead | None = None
    _refusal: str = ""
    _offered: Route | None = None
    _taken: Route | None = None
    _anchor: tuple[float, float] = (math.nan, 0.0)  # a stamp, and the odometer then

    def update(self, route: Route | None, car: EgoEstimator) -> None:
        """A route that comes before our first speed waits for it."""
        route = self._offered = self._offered if route is None else route
        if route is self._taken or route is None or car.stamp is None:
            return
        self._taken = route
        try:
            self.road, self._refusal = self._anchored(route, car), ""
        except (MalformedError, AttributeError, TypeError, ValueError) as error:
            cause = error if isinstance(error, MalformedError) else "it does not hold numbers"
            self._refusal = f"a route was refused, and the last one stays: {cause}"

    @property
    def is_empty(self) -> bool:
        return self._offered is None

    def warning(self, odometer: float) -> str:
        if self.road is not None and not self._refusal and odometer > self.road.end:
            return "we have passed the route's end; its last values stay in force"
        return self._refusal

    def _anchored(self, route: Route, car: EgoEstimator) -> RoadAhead:
        if not math.isfinite(route.stamp):
            raise MalformedError("its stamp is not finite")
        origin = self._anchor[1] if route.stamp == self._anchor[0] else car.odometer_at(route.stamp)
        road, self._anchor = anchored(route, origin), (route.stamp, origin)
        return road


def anchored(route: Route, origin: float) -> RoadAhead:
    """With its distance 0 at `origin`. Raises a MalformedError if it is unsound."""
    distance = np.array(route.distance, dtype=np.float64, ndmin=1)
    if distance.ndim != 1 or not (np.abs(distance) < _FARTHEST).all():
        raise MalformedError("its distances are not a row of finite numbers")
    if (distance[1:] < distance[:-1]).any():
        raise MalformedError("its distances are not in order")
    columns = {name: _column(name, getattr(route, name), len(distance)) for name in _RANGES}
    if not all(math.isfinite(stop.distance) and stop.start <= stop.end for stop in route.stops):
        raise MalformedError("a stop is not finite, or ends before it starts")
    stops = sorted(
        (Stop(origin + stop.distance, stop.start, stop.end) for stop in route.stops),
        key=lambda stop: (stop.distance, stop.start),
    )
    return RoadAhead(origin + distance, stops=stops, **columns)


def _column(name: str, values: Any, size: int) -> Array | None:
    if values is None or not size:
        return None
    column, (low, high) = np.array(values, dtype=np.float64), _RANGES[name]
    if column.shape not in ((), (size,)):
        raise MalformedError(f"it has {column.size} values of {name} for {size} distances")
    if not ((column >= low) & (column <= high)).all():
        raise MalformedError(f"its {name} is not finite, or out of range")
    return np.broadcast_to(column, size)

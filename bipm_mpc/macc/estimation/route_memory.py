"""The last route, fixed to the road by our odometer, with its times on our own clock."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bipm_mpc.macc.estimation.clock import Clock
from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.estimation.odometer import RECENT
from bipm_mpc.macc.estimation.screen import MalformedError, number
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.route.road_ahead import RoadAhead
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.signals import Route, Stop
from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.macc.tracking.path import ARC_LENGTH, ARCS

_ARC_ENDS = ARC_LENGTH * np.arange(1.0, ARCS + 1.0)
_FARTHEST = Thresholds().farthest
_RANGES = {"speed_limit": (0.0, math.inf), "grade": (-1.0, 1.0), "curvature": (-100.0, 100.0)}


class RouteMemory:
    """A route that cannot be placed leaves the one before in force, and a `fault` until a sound one comes."""

    def __init__(self) -> None:
        self.road: RoadAhead | None = None
        self.fault = self._repairs = ""
        self._withdrawn: dict[float, float] = {}  # until when the lines at these places stay closed
        self._offered: Route | None = None
        self._taken: Route | None = None
        # The last route's stamp, our place and our clock's offset then, and when it came.
        self._anchor, self._came = (math.nan, 0.0, 0.0), -math.inf
        # The route that we last compared another with, our place then, and how many in a row had slid.
        self._compared: RoadAhead | None = None
        self._compared_at, self._slides = -math.inf, 0

    @property
    def is_sliding(self) -> bool:
        """The bends move along with us, as when the routes' source has lost our place. Once is a new way."""
        return self._slides > 1

    def update(
        self, route: Route | None, car: EgoEstimator, clock: Clock, params: SharedParams, limits: Thresholds
    ) -> None:
        """A route that comes before our first speed waits for it."""
        if self.road is not None:
            self._age(self.road, clock)
        route = self._offered = self._offered if route is None else route
        if route is self._taken or route is None or not car.has_started:
            return
        self._taken = route
        try:
            origin, offset = self._place(number(route.stamp), car, clock, params)
            told = list(route.stops)
            placed = [stop for stop in told if math.isfinite(number(stop.distance))]
            road, self._repairs = anchored(replace(route, stops=placed), origin, offset)
        except (MalformedError, AttributeError, TypeError, ValueError, OverflowError) as error:
            cause = str(error) if isinstance(error, MalformedError) else "it does not hold numbers"
            self.fault = f"a route cannot be placed: {cause}"
            return
        # After a jump of the clock the old lines are misplaced, so new ones replace them.
        if self.road is not None and (self.road.is_timed or not road.stops):
            self._keep_withdrawn(road, self.road.stops, clock.now, params, limits)
        self.road, self.fault = road, ""
        if road.has_curvature:
            self._compare_bends(road, car.motion_at(clock.now)[1], limits)
        if len(placed) < len(told):  # it may be any of the old lines, so none is withdrawn
            self.fault, self._withdrawn = "a route cannot be placed: a stop has no finite distance", {}

    def _compare_bends(self, road: RoadAhead, place: float, limits: Thresholds) -> None:
        earlier, driven = self._compared, place - self._compared_at
        if driven <= limits.sliding:
            return
        self._compared, self._compared_at = road, place
        if earlier is not None:
            before, bends, moved_along = np.empty((3, ARCS))
            earlier.fill_mean_curvatures(before, place, ARC_LENGTH)
            earlier.fill_mean_curvatures(moved_along, place - driven, ARC_LENGTH)
            road.fill_mean_curvatures(bends, place, ARC_LENGTH)
            shared = place + _ARC_ENDS < min(earlier.end, road.end)
            # Noise, or a new way, is as unlike the old bends moved along as it is unlike them in their place.
            change, if_slid = (
                ARC_LENGTH * np.abs(((bends - old) * shared).cumsum()).max() for old in (before, moved_along)
            )
            sharpest = np.abs(before).max() + limits.wrong_bend
            has_slid = change > max(sharpest * driven / 2.0, 3.0 * if_slid)
            self._slides = self._slides + 1 if has_slid else 0

    def _age(self, road: RoadAhead, clock: Clock) -> None:
        if clock.has_jumped:
            # A pause may have been a jump. So it is not counted toward a green, though it is toward a red.
            road.stops = [replace(stop, end=stop.end + clock.paused) for stop in road.stops]
            road.is_timed = False
        for place in [place for place, until in self._withdrawn.items() if until <= clock.now]:
            road.stops = [stop for stop in road.stops if stop.distance != place]
            del self._withdrawn[place]

    def _keep_withdrawn(
        self, road: RoadAhead, before: Sequence[Stop], now: float, params: SharedParams, limits: Thresholds
    ) -> None:
        """A closed line that is no longer told stays closed for a moment, in case the route only flickers."""
        places = [-math.inf, *(stop.distance for stop in road.stops), math.inf]
        gone = [
            stop
            for stop in before
            if stop.start <= now < stop.end and _to_nearest(places, stop.distance) > limits.same_line
        ]
        until = now + params.safety.clear_time + params.tick / 2.0
        self._withdrawn = {stop.distance: self._withdrawn.get(stop.distance, until) for stop in gone}
        road.stops = sorted([*road.stops, *gone], key=_in_order)

    def warning(self, place: float) -> str:
        if self.road is not None and not self._repairs and place > self.road.end:
            return "we have passed the route's end; its last values stay in force"
        return self._repairs

    def _place(
        self, given: float, car: EgoEstimator, clock: Clock, params: SharedParams
    ) -> tuple[float, float]:
        """Where we were at its stamp, and our clock's offset for its times."""
        if given != self._anchor[0]:
            stamp, (_, place) = given + clock.offset, car.motion_at(clock.now)
            # One from before we started lies where we stand, unless we have moved since.
            stands = self.road is None and max(abs(place), abs(car.speed)) < params.hold.speed
            earliest = -math.inf if stands else max(car.odometer.earliest, self._came - RECENT)
            if not earliest < stamp < clock.now + params.fallback.timeout:
                raise MalformedError("its stamp is not on our clock")
            self._anchor = given, car.motion_at(min(stamp, clock.now))[1], clock.offset
            self._came = clock.now
        return self._anchor[1:]


def anchored(route: Route, origin: float, offset: float = 0.0) -> tuple[RoadAhead, str]:
    """With its distance 0 at `origin`, and what had to be repaired. Raises a MalformedError if it cannot."""
    distance = np.array(route.distance, dtype=np.float64, ndmin=1)
    if distance.ndim != 1:
        raise MalformedError("its distances are not a row")
    sound = np.abs(distance) < _FARTHEST
    sound[sound] = distance[sound] >= np.maximum.accumulate(distance[sound])
    repaired = [] if sound.all() else ["distance"]
    columns = {name: _column(name, getattr(route, name), sound, repaired) for name in _RANGES}
    if not all(math.isfinite(stop.distance) for stop in route.stops):
        raise MalformedError("a stop has no finite distance")
    # A line whose times make no sense is closed.
    stops = [
        Stop(origin + stop.distance, stop.start + offset, stop.end + offset)
        if number(stop.start) <= number(stop.end)
        else Stop(origin + stop.distance)
        for stop in route.stops
    ]
    road = RoadAhead(origin + distance[sound], stops=sorted(stops, key=_in_order), **columns)
    note = f"the route has a bad {' and '.join(repaired)}, for which its neighbours stand"
    return road, note if repaired else ""


def _column(name: str, values: Any, rows: Any, repaired: list[str]) -> Array | None:
    if values is None or not rows.any():
        return None
    column, (low, high) = np.array(values, dtype=np.float64), _RANGES[name]
    if column.shape not in ((), rows.shape):
        raise MalformedError(f"it has {column.size} values of {name} for {rows.size} distances")
    column = column if column.ndim else np.full(rows.shape, column)
    sound = (column >= low) & (column <= high)
    if not sound.all():
        repaired.append(name)
        known = np.flatnonzero(sound)
        if not len(known):
            return None
        after = np.minimum(known.searchsorted(np.arange(len(column))), len(known) - 1)
        before = np.maximum(after - 1, 0)
        column = np.where(sound, column, np.minimum(column[known[before]], column[known[after]]))
    # A limit that cannot be placed holds from the row before it.
    return np.minimum.reduceat(column, rows.nonzero()[0]) if name == "speed_limit" else column[rows]


def _to_nearest(places: Sequence[float], place: float) -> float:
    """`places` are in order, and lie on both sides of it."""
    after = bisect_left(places, place)
    return min(place - places[after - 1], places[after] - place)


def _in_order(stop: Stop) -> tuple[float, float]:
    return stop.distance, stop.start

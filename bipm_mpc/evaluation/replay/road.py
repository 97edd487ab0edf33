"""The routes in a recording, joined into one course for our own plant."""

import math
from array import array
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from bipm_mpc.macc.estimation.route_memory import anchored
from bipm_mpc.macc.estimation.screen import MalformedError
from bipm_mpc.macc.signals import Route, Stop
from bipm_mpc.sim.journey import STOP_REACH
from bipm_mpc.sim.road import ROUTE_LENGTH
from bipm_mpc.traces.reading import Floats
from bipm_mpc.traces.routes.course import Course, Light, StopLine

_AT_REST = 0.05  # m/s, above the noise of a wheel
# A stop that a later route puts within so many metres and seconds is the same one.
_SAME_PLACE, _SAME_TIME = 1.0, 0.05
# Our simulator tells of a withdrawal with its next route, which is this much later on average.
_TELLING_DELAY = 0.25
_COLUMNS = ("speed_limit", "curvature", "grade")


@dataclass
class _Told:
    """A stop, on the replay's clock, and when it was first told."""

    stop: Stop
    since: float

    def is_same(self, other: Stop) -> bool:
        ours = self.stop
        times = zip(
            (max(ours.start, self.since), ours.end), (max(other.start, self.since), other.end), strict=True
        )
        return abs(ours.distance - other.distance) < _SAME_PLACE and all(
            math.isclose(*pair, abs_tol=_SAME_TIME) for pair in times
        )


class RecordedRoad:
    """Each stretch is as the last route told it before the recorded car got there."""

    def __init__(self) -> None:
        self._times, self._distances = array("d"), array("d")
        self._speed, self._resting_since = 0.0, math.inf
        self._waiting: Route | None = None
        # Each has a row of positions, and one for each of _COLUMNS.
        self._pieces: list[Floats] = []
        self._known: set[str] = set()
        self._standing: list[_Told] = []
        self._stops: list[StopLine] = []
        self._lights: list[Light] = []

    def offer(self, route: Route | None) -> None:
        self._waiting = route or self._waiting

    def advance(self, time: float, now: float, speed: float) -> None:
        """`time` is the replay's, and `now` the recording's."""
        step = time - self._times[-1] if self._times else 0.0
        self._distances.append(self.here + step * (self._speed + speed) / 2.0)
        self._times.append(time)
        self._speed = speed
        route, self._waiting = self._waiting, None
        if route is not None:
            self._take(route, time - now)
        self._resting_since = min(self._resting_since, time) if abs(speed) < _AT_REST else math.inf

    def course(self, name: str) -> Course | None:
        if not self._pieces:
            return None
        for told in self._standing:
            self._withdraw(told, math.inf)
        self._standing = []
        rows = np.hstack(self._pieces)
        # Our car may get further than the recorded one.
        end = max(rows[0, -1], self.here) + ROUTE_LENGTH
        distance = np.unique(np.concatenate(([0.0], rows[0, rows[0] > 0.0], [end])))
        values = rows[1:, np.maximum(rows[0].searchsorted(distance, "right") - 1, 0)]
        limit, curvature, grade = (
            row if key in self._known else None for key, row in zip(_COLUMNS, values, strict=True)
        )
        return Course(
            name, distance, limit, grade, curvature, tuple(sorted(self._stops)), tuple(sorted(self._lights))
        )

    @property
    def here(self) -> float:
        """How far the recorded car has come."""
        return self._distances[-1] if self._distances else 0.0

    @property
    def rested(self) -> float:
        """For how long it has now stood."""
        return max(self._times[-1] - self._resting_since, 0.0)

    def _take(self, route: Route, shift: float) -> None:
        row = bisect_right(self._times, route.stamp + shift) - 1
        around = slice(max(row, 0), row + 2)
        try:
            road, _ = anchored(
                route, float(np.interp(route.stamp + shift, self._times[around], self._distances[around]))
            )
        except MalformedError:
            return
        self._known.update(name for name in _COLUMNS if getattr(road, name) is not None)
        self._join(np.vstack((road.position, road.columns)))
        before, self._standing = self._standing, []
        for stop in road.stops:
            stop = Stop(stop.distance, stop.start + shift, stop.end + shift)
            same = next((told for told in before if told.is_same(stop)), None)
            if same is not None:
                before.remove(same)
            self._standing.append(same or _Told(stop, self._times[-1]))
        for told in before:
            self._withdraw(told, self._times[-1])

    def _join(self, rows: Floats) -> None:
        pieces, here = self._pieces, self.here
        while pieces and pieces[-1][0, 0] >= here:
            pieces.pop()
        if pieces:
            pieces[-1] = pieces[-1][:, : pieces[-1][0].searchsorted(here)].copy()
        elif here > 0.0:
            pieces.append(np.array([[0.0], [math.inf], [0.0], [0.0]]))
        rows = rows[:, max(rows[0].searchsorted(here, "right") - 1, 0) :]
        rows[0, 0] = here
        pieces.append(rows)

    def _withdraw(self, told: _Told, time: float) -> None:
        """A line at which the recorded car waited makes ours wait as long. Any other keeps its times."""
        stop, ahead = told.stop, told.stop.distance - self.here
        is_timeless = stop.start == -math.inf and stop.end == math.inf
        if is_timeless and ahead < STOP_REACH and self._resting_since < time:
            wait = max(time - self._resting_since - _TELLING_DELAY, 0.0)
            self._stops.append(StopLine(stop.distance, wait))
        elif is_timeless and time == math.inf:
            self._stops.append(StopLine(stop.distance, math.inf))
        else:
            # A light that is behind the recorded car is no longer told, but may still hold ours.
            is_only_passed = ahead < 0.0 and stop.end < math.inf
            start, end = max(stop.start, told.since), stop.end if is_only_passed else min(stop.end, time)
            if start < end:
                self._lights.append(Light(stop.distance, end - start, start))

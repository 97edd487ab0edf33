"""Our way along a route: what the map tells of it, which stop lines still stand, and when it is over."""

import math
from bisect import bisect_left
from itertools import islice, takewhile

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.signals import Route, Stop
from bipm_mpc.sim.road import ROUTE_LENGTH
from bipm_mpc.traces.routes.course import Course

# A stop counts if the car is slower than this, and at most this far before the line.
AT_REST, STOP_REACH = 0.01, 2.5
# A line that was overrun is still told for this far, and a stop there still clears it.
_OVERRUN = 5.0
# A light's red phases are told for this long ahead, up to this many.
_FORESIGHT, _MOST_PHASES = 180.0, 6
# A car that gains under a metre in this time, beyond the longest wait, will never arrive.
_PATIENCE = 120.0
_START_BRAKING = 1.0


class Journey:
    def __init__(self, course: Course) -> None:
        self.course = course
        self._next_stop, self._resting_since = 0, math.inf
        self._milestone = (0.0, 0.0)
        waits = [*(stop.wait for stop in course.stops), *(light.red for light in course.lights)]
        self._patience = _PATIENCE + max(waits, default=0.0)

    def advance(
        self, now: float, distance: float, speed: float, held_up: bool, may_leave: bool = True
    ) -> None:
        """Call it on each tick. `held_up`: there is traffic that could excuse standing still.

        Unless we `may_leave`, a line at which we have waited long enough still stands.
        """
        if held_up or distance > self._milestone[1] + 1.0:
            self._milestone = now, distance
        if self._next_stop == len(self.course.stops):
            return
        line, wait = self.course.stops[self._next_stop]
        rests = abs(speed) < AT_REST and distance >= line - STOP_REACH
        self._resting_since = min(self._resting_since, now) if rests else math.inf
        if (may_leave and now - self._resting_since >= wait - 1e-9) or distance > line + _OVERRUN:
            self._next_stop, self._resting_since = self._next_stop + 1, math.inf

    @property
    def is_at_line(self) -> bool:
        return self._resting_since < math.inf

    def next_line(self, now: float, distance: float, foresight: float = _FORESIGHT) -> float:
        """The place of the first line ahead that is closed, or closes within `foresight`."""
        stops, lights = self.course.stops, self.course.lights
        line = stops[self._next_stop].distance if self._next_stop < len(stops) else math.inf
        for light in islice(lights, bisect_left(lights, (distance,)), None):
            if light.distance > line or next(light.reds(now), (math.inf,))[0] <= now + foresight:
                return min(line, light.distance)
        return line

    def is_stuck(self, now: float) -> bool:
        return now - self._milestone[0] > self._patience

    def grade(self, distance: float) -> float | None:
        grades = self.course.grade
        return None if grades is None else grades.item(self.course.row_at(distance))

    def route(self, stamp: float, distance: float) -> Route:
        """What lies ahead of `distance`. The road goes on beyond the end as it was there."""
        course, end = self.course, distance + ROUTE_LENGTH
        first, last = int(course.row_at(distance)), int(course.distance.searchsorted(end)) - 1
        rows = np.append(np.arange(first, last + 1), last) if last >= first else np.array([first, first])
        ahead = course.distance[rows] - distance
        ahead[[0, -1]] = 0.0, ROUTE_LENGTH
        limit, grade, curvature = (
            None if column is None else column[rows]
            for column in (course.speed_limit, course.grade, course.curvature)
        )
        standing = takewhile(lambda stop: stop.distance <= end, islice(course.stops, self._next_stop, None))
        stops = [Stop(stop.distance - distance) for stop in standing]
        for light in course.lights[
            bisect_left(course.lights, (distance,)) : bisect_left(course.lights, (end,))
        ]:
            reds = islice(light.reds(stamp), _MOST_PHASES)
            stops += [Stop(light.distance - distance, *red) for red in reds if red[0] < stamp + _FORESIGHT]
        stops.sort(key=lambda stop: stop.distance)
        return Route(stamp, ahead, limit, grade, curvature, tuple(stops))


def fastest_start(course: Course, params: Params) -> float:
    """The speed from which mild braking meets every limit, bend and line."""
    allowed = course.allowed_speed(params.comfort.lateral_acceleration, math.inf)
    line = min((each[0] for each in (*course.stops, *course.lights)), default=math.inf)
    return math.sqrt(
        min((allowed**2 + 2.0 * _START_BRAKING * course.distance).min(), 2.0 * _START_BRAKING * line)
    )

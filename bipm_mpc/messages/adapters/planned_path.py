"""A planner's waypoints as a route: its curvature, grade, limits and stops, from where we are on it."""

import math

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.signals import SEEN_AHEAD, SEEN_BEHIND, Route, Stop
from bipm_mpc.messages.adapters.waypoints import Waypoints
from bipm_mpc.messages.frames import Frames, Unplaceable
from bipm_mpc.messages.motion import Pose

# In car lengths: the least spacing kept, the span each way for a bend or a slope, how far off the points we
# may be, and how much nearer another stretch must be for us to be on that one.
_SPACING, _SPAN, _MOST_OFF, _NEARER = 0.25, 2.0, 2.0, 0.5
_AT_REST = 1e-3  # m/s
# Over so many stop margins before a stop, falling speeds are the planner's own braking for it.
_LAST_BRAKING = 3.0
# Up to so many times `hold.speed`, rising speeds are the planner's own start. Autoware's begin at 0.25 m/s
# wherever we stand, which as a limit would keep us there.
_SETTING_OFF = 6.0
# A trajectory that no other follows within so many seconds ends in a stop: its planner may have died.
_RENEWED_WITHIN = 1.25
_SAME_POINT = 1e-6  # m


class PlannedPath:
    """`progress` is how far along it we last were. It is that of `before`, if that has the same points."""

    def __init__(self, waypoints: Waypoints, params: Params, before: "PlannedPath | None" = None) -> None:
        points, speeds, self.frame = waypoints.points, waypoints.speeds, waypoints.frame
        self._length = params.node.car_length
        if not (np.abs(points) < 1e8).all() or (speeds is not None and not np.isfinite(speeds).all()):
            raise Unplaceable("has a point or a speed that is not finite")
        kept = _thinned(points, speeds, _SPACING * self._length) if len(points) else np.empty(0, int)
        self._stands = speeds is not None and len(kept) == 1 and speeds.min() < _AT_REST
        if len(kept) < 2 and not self._stands:
            raise Unplaceable("has fewer than two distinct points")
        self._place = points[kept, 0] + 1j * points[kept, 1]
        self._distance = _arc_lengths(self._place)
        is_same = before is not None and np.array_equal(before._place, self._place)
        self.progress: float = before.progress if before and is_same else -math.inf
        self._first_placed: float | None = None
        if self._stands:
            return
        self._curvature = _curvatures(self._place, self._distance, _SPAN * self._length)
        self._grade = _grades(points[kept, 2], self._distance, _SPAN * self._length)
        self._limit, self._halts = None, np.empty((0, 2))
        # We face backward on a stretch in reverse, and on the points at rest at its ends.
        self._may_reverse = np.zeros(len(kept) - 1, bool)
        if speeds is not None and speeds.min() < -_AT_REST:
            self._may_reverse = speeds[kept[:-1]] < _AT_REST
        if speeds is not None:
            reach = _LAST_BRAKING * params.route.stop_margin
            self._limit, self._halts = _limits(np.minimum.reduceat(speeds, kept), self._distance, reach)
        if self._limit is not None:
            further = self._limit[self._distance.searchsorted(self._distance + self._length, "right") - 1]
            self._limit = np.maximum(self._limit, np.minimum(further, _SETTING_OFF * params.hold.speed))

    def route(self, stamp: float, frames: Frames) -> Route:
        """Limits and stops are for the origin of our frame, as planners mean them."""
        ours = frames.locate(self.frame, stamp).inverse()
        if self._stands:
            return Route(stamp, [0.0], stops=[Stop(0.0)])
        here = self.progress = self._locate(ours)
        if self._may_reverse[
            np.clip(self._distance.searchsorted(here, "right") - 1, 0, len(self._distance) - 2)
        ]:
            return Route(stamp, [0.0], stops=[Stop(0.0)])
        # The speeds behind us were for the time when we were there.
        first, last = self._distance.searchsorted((here, here + SEEN_AHEAD), "right")
        rows = slice(max(min(first - 1, len(self._distance) - 2), 0), last + 1)
        stops = [
            Stop(max(start - here, 0.0))
            for start, end in self._halts.tolist()
            if here - min(self._length, SEEN_BEHIND) < end and start < here + SEEN_AHEAD
        ]
        if self._first_placed is None:
            self._first_placed = stamp
        to_end = float(self._distance[-1]) - here
        is_last = self._limit is not None and stamp - self._first_placed > _RENEWED_WITHIN
        if is_last and not stops and to_end < SEEN_AHEAD:
            stops = [Stop(max(to_end, 0.0))]
        # A frame on the car tilts with the road.
        grade = self._grade if frames.is_fixed(self.frame) else None
        limit, grade = (None if values is None else values[rows] for values in (self._limit, grade))
        return Route(stamp, self._distance[rows] - here, limit, grade, self._curvature[rows], stops)

    def _locate(self, ours: Pose) -> float:
        """Where the points pass us more than once, it is the first time that is not behind us."""
        lengths = np.diff(self._distance)
        direction = np.diff(self._place).conj() / lengths
        seen = (complex(ours.x, ours.y) - self._place[:-1]) * direction
        along = np.clip(seen.real, 0.0, lengths)
        is_our_way = ((direction * np.exp(1j * ours.yaw)).real > 0.0) | self._may_reverse
        off = np.where(is_our_way, np.abs(seen - along), math.inf)
        if not off.min() <= _MOST_OFF * self._length:
            raise Unplaceable(f"does not pass within {_MOST_OFF * self._length:g} m of us in our direction")
        near = np.flatnonzero(off <= off.min() + _NEARER * self._length)
        passes = np.split(near, np.flatnonzero(np.diff(near) > 1) + 1)
        ahead = (rows for rows in passes if self._distance[rows[-1] + 1] >= self.progress)
        rows = next(ahead, passes[0])
        row = rows[off[rows].argmin()]
        is_at_an_end = seen[row].real < 0.0 if row == 0 else row == len(lengths) - 1
        return float(self._distance[row] + (seen[row].real if is_at_an_end else along[row]))


def _arc_lengths(place: np.ndarray) -> Array:
    return np.concatenate(([0.0], np.abs(np.diff(place)).cumsum()))


def _thinned(points: Array, speeds: Array | None, spacing: float) -> np.ndarray:
    """The rows to keep: about one in each `spacing`, the last, and each at which the car halts or goes on."""
    place = points[:, 0] + 1j * points[:, 1]
    keep = np.diff(np.floor(_arc_lengths(place) / spacing), prepend=-1.0) > 0.0
    keep[-1] = True
    if speeds is not None:
        keep[1:] |= np.diff(speeds < _AT_REST)
    rows = np.flatnonzero(keep)
    return rows[np.concatenate(([True], np.abs(np.diff(place[rows])) > _SAME_POINT))]


def _curvatures(place: np.ndarray, distance: Array, span: float) -> Array:
    """The turn between the chords to the points `span` behind and ahead. The ends take the nearest such."""
    span = min(span, distance[-1] / 3.0)
    behind, ahead = (
        distance.searchsorted(distance - span, "right") - 1,
        distance.searchsorted(distance + span),
    )
    inner = np.flatnonzero((behind >= 0) & (ahead < len(distance)))
    if not len(inner):
        return np.zeros_like(distance)
    behind, ahead = behind[inner], ahead[inner]
    turn = np.angle((place[ahead] - place[inner]) * (place[inner] - place[behind]).conj())
    at_points = np.interp(distance, distance[inner], 2.0 * turn / (distance[ahead] - distance[behind]))
    return np.append((at_points[:-1] + at_points[1:]) / 2.0, at_points[-1])


def _grades(height: Array, distance: Array, span: float) -> Array | None:
    """A planner that works in a plane says nothing of the grade."""
    if not np.ptp(height):
        return None
    middle = np.append((distance[:-1] + distance[1:]) / 2.0, distance[-1])
    low, high = np.maximum(middle - span, 0.0), np.minimum(middle + span, distance[-1])
    return (np.interp(high, distance, height) - np.interp(low, distance, height)) / (high - low)


def _limits(speeds: Array, distance: Array, reach: float) -> tuple[Array | None, Array]:
    """The limits, and where each stretch at rest or in reverse starts and ends. It keeps the last limit."""
    halted = speeds < _AT_REST
    # A plan that sets off from rest has a zero at its first point alone.
    halted[0] &= halted[1]
    edges = np.flatnonzero(np.diff(halted, prepend=False, append=False)).reshape(-1, 2)
    ends = np.append(distance[:-1], math.inf)[edges[:, 1] - 1]
    halts, moving = np.column_stack((distance[edges[:, 0]], ends)), speeds >= _AT_REST
    if not moving.any():
        return None, halts
    for start in edges[:, 0]:
        first = max(int(distance.searchsorted(distance[start] - reach, "right")) - 1, 0)
        moving[first + 1 : start] &= ~(moving[first] & (speeds[first + 1 : start] < speeds[first]))
    source = np.maximum.accumulate(np.where(moving, np.arange(len(speeds)), moving.argmax()))
    return speeds[source], halts

"""What the cars between us and an object make of it."""

import math

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.planning.road.limits import least_gap
from bipm_mpc.macc.tracking.records import Target

# A car heads for a thing that has never moved, without slowing: it may be a bridge. That is believed until we
# would need the first of these decelerations, and again from the second.
_HEEDED_FROM, _HEEDED_UNTIL = 1.5, 0.8
_DRIVING, _SLOWING = 3.0, -0.5


class Queue:
    """Takes the targets in order, from the nearest."""

    def __init__(self, params: SharedParams) -> None:
        self._params = params
        self._last: Target | None = None
        self._room = self._nearer_gap = 0.0

    def ignores(self, target: Target, speed: float, was_heeded: bool) -> bool:
        last = self._last
        if last is None or target.has_moved or last.speed < _DRIVING or last.acceleration < _SLOWING:
            return False
        needed = speed**2 / (2.0 * max(target.gap - self._params.gap.standstill, 0.1))
        return needed < (_HEEDED_UNTIL if was_heeded else _HEEDED_FROM)

    def join(self, target: Target, gap: float) -> float:
        """The gap, less the room that the cars before it will need."""
        length, last = self._params.objects.car_length, self._last
        # A radar may report one car twice.
        if last is not None and target.gap > last.gap + length / 2.0:
            room = self._room + length + least_gap(self._params)
        else:
            room = self._room
        gap = max(gap - room, min(gap, self._nearer_gap))
        if target.confirmed and not target.start and target.end == math.inf:
            self._last, self._room, self._nearer_gap = target, room, gap
        return gap

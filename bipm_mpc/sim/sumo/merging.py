"""Which cars of other lanes one of ours must fall in behind, and where they are for its path."""

from collections.abc import Callable, Iterator
from itertools import islice

from bipm_mpc.sim.sumo.network import Link
from bipm_mpc.sim.sumo.paths import Path
from bipm_mpc.sim.sumo.traffic import SumoTraffic, Vehicle

# We begin to merge this many seconds before the lanes join, and at least this many metres.
_ZONE_TIME, _LEAST_ZONE = 8.0, 100.0
# A car is shown further on by this share of its way to the merge, and as much slower. So it gets there when
# the real one does, and the gap opens gradually.
_HEAD_START = 0.15
# We take a car as our lead if that needs no more than this gap and this braking.
_LEAST_GAP, _BRAKING, _COURTEOUS_BRAKING = 4.0, 2.0, 1.0

Ahead = Callable[[Path, int], Iterator[tuple[float, Vehicle]]]


class Merging:
    """`contested` are the links at which a car goes first that we cannot follow yet."""

    def __init__(self, traffic: SumoTraffic, car: Vehicle) -> None:
        self._traffic, self._car = traffic, car
        self._leaders: dict[Vehicle, tuple[float, float]] = {}
        self.contested: set[Link] = set()

    def leaders(self, path: Path, ahead: Ahead) -> dict[Vehicle, tuple[float, float]]:
        """Each with the gap and the speed to show. `ahead` gives the cars on a side of the path."""
        car, zone = self._car, max(_ZONE_TIME * self._car.speed, _LEAST_ZONE)
        before, self._leaders, self.contested = self._leaders, {}, set()

        def follow(other: Vehicle, gap: float, to_go: float, braking: float) -> bool:
            share = _HEAD_START if to_go > 0.0 else 0.0
            gap, speed = gap + share * to_go, (1.0 - share) * other.speed
            closing = max(car.speed - speed, 0.0)
            if closing**2 < 2.0 * braking * (gap - _LEAST_GAP) or (
                other in before and gap > _LEAST_GAP / 2.0
            ):
                self._leaders.setdefault(other, (gap, speed))
            return other in self._leaders

        for start, link in path.links:
            to_join = start + link.length - car.position
            if start - car.position > zone or start >= path.dead_end:
                break
            for to_go, other in self._joining(link) if to_join > 0.0 else ():
                gap = to_join - to_go - other.length
                if (to_go, other.number) < (to_join, car.number) and not follow(other, gap, to_go, _BRAKING):
                    self.contested.add(link)
                    if start < car.position:  # there is no line left to wait at
                        self._leaders[other] = gap, other.speed

        for side in (-1, 1):
            for gap, other in islice(ahead(path, side), 2):
                theirs = self._traffic.path(other)
                if side == path.side and path.dead_end - car.position < zone:
                    follow(other, gap, path.dead_end - car.position - gap - other.length, _BRAKING)
                elif side == -theirs.side and theirs.dead_end - other.position < zone:
                    follow(other, gap, theirs.dead_end - other.position, _COURTEOUS_BRAKING)
        return self._leaders

    def _joining(self, link: Link) -> Iterator[tuple[float, Vehicle]]:
        """With their distances to where the lanes join: all at a zipper, and elsewhere those under way."""
        for foe in link.target.entries:
            if foe.source is not link.source:
                takes_turns = foe.state() == "Z"
                for distance, other in self._traffic.bound_for(foe):
                    if other is not self._car and (takes_turns or distance < -foe.waiting_place):
                        yield distance + foe.length, other

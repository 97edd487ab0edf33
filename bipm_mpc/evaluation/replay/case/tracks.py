"""What a sensor reported, placed on the road and joined into objects."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.macc.signals import Lead, Objects, TrackedObject
from bipm_mpc.sim.road import CentreLine
from bipm_mpc.traces.reading import MAX_SPEED

# A report is of a known object if it is this near to where that is expected: metres, and a share of its gap.
_GATE, _GATE_SHARE = 2.0, 0.1
# In m/s², and in m/s for an object of unknown speed. Both widen the gate as an object stays unseen.
_ACCELERATION, _UNKNOWN_SPEED = 4.0, 40.0
_LONGEST_UNSEEN = 5.0  # s
_PROJECTION_STEPS = 20


class Sighting(NamedTuple):
    """One report. `place` and `velocity` are along the road, and to its left as the imaginary part."""

    frame: int
    time: float
    place: complex
    velocity: complex
    seen: TrackedObject


@dataclass
class SightedObject:
    sightings: list[Sighting] = field(default_factory=list)

    def miss(self, new: Sighting) -> float:
        """How far `new` is from where we expect this object, as a share of the gate."""
        last = self.sightings[-1]
        if last.seen.track_id != new.seen.track_id:
            return math.inf
        unseen, earlier = new.time - last.time, self.sightings[-10:][0]
        gate = max(_GATE, _GATE_SHARE * abs(last.seen.x)) + _ACCELERATION * unseen**2 / 2.0
        velocity = last.velocity
        if last.seen.speed is None and earlier is not last:
            velocity = (last.place - earlier.place) / (last.time - earlier.time)
        elif last.seen.speed is None:
            gate += _UNKNOWN_SPEED * unseen
        miss = new.place - last.place - velocity * unseen
        # Lanes lie close together, so only an id can vouch for a long step sideways.
        is_astray = new.seen.track_id is None and abs(miss.imag) > _GATE
        return math.inf if is_astray else abs(miss) / gate

    def reports(self) -> list[list[float]]:
        """A speed that was not reported is that of the places."""
        times = np.array([each.time for each in self.sightings])
        places = np.array([each.place for each in self.sightings])
        velocities = np.array([each.velocity for each in self.sightings])
        if len(times) > 1:
            lacking = [each.seen.speed is None for each in self.sightings]
            before, after = (np.clip(times + shift, times[0], times[-1]) for shift in (-0.5, 0.5))
            moved = np.interp(after, times, places.real) - np.interp(before, times, places.real)
            velocities = np.where(lacking, moved / (after - before), velocities)
        rows = np.column_stack([times, places.real, places.imag, velocities.real, velocities.imag])
        return list((rows.round(3) + 0.0).tolist())


def detections(message: Lead | Objects) -> list[TrackedObject]:
    """Those that can be placed, without any unsound speed or width."""
    given: Iterable[TrackedObject] = (
        [TrackedObject(message.gap, 0.0, message.speed, track_id=message.track_id)]
        if isinstance(message, Lead)
        else message.objects
    )
    return [
        TrackedObject(
            each.x,
            each.y,
            _within(each.speed, -MAX_SPEED, MAX_SPEED),
            _within(each.lateral_speed, -MAX_SPEED, MAX_SPEED),
            _within(each.width, 0.01, 100.0),
            each.track_id,
        )
        for each in given
        if math.isfinite(each.x + each.y)
    ]


def _within(value: float | None, low: float, high: float) -> float | None:
    return value if value is not None and low <= value <= high else None


def on_the_road(seen: TrackedObject, line: CentreLine | None, ours: float) -> tuple[complex, complex]:
    """Its place and velocity, if we were `ours` metres along. With no `line`, its x is along the road."""
    place, velocity = complex(seen.x, seen.y), complex(seen.speed or 0.0, seen.lateral_speed or 0.0)
    if line is None:
        return ours + place, velocity
    origin, heading = line.pose(ours)
    along = ours + seen.x
    for _ in range(_PROJECTION_STEPS):
        middle, direction = line.pose(along)
        rest = (origin + place * heading - middle) / direction
        stretch = max(1.0 - rest.imag * line.curvature(along), 0.2)
        along += rest.real / stretch
        if abs(rest.real) < 1e-4:
            break
    turn = heading / direction
    # The speed along our own axis is to come back as it was reported.
    velocity = (
        velocity.real / turn.real + 0j if seen.lateral_speed is None and turn.real > 0.2 else velocity * turn
    )
    return complex(along, rest.imag), complex(velocity.real / stretch, velocity.imag)


def tracks_of(frames: Iterable[Sequence[Sighting]]) -> list[SightedObject]:
    """The best matches are made first. A report that fits no object begins one, even under a known id."""
    tracks: list[SightedObject] = []
    alive: list[SightedObject] = []
    for frame in filter(None, frames):
        alive = [track for track in alive if frame[0].time - track.sightings[-1].time <= _LONGEST_UNSEEN]
        pairs = [
            (frame[0].frame - track.sightings[-1].frame, miss, old, new)
            for old, track in enumerate(alive)
            for new, sighting in enumerate(frame)
            if (miss := track.miss(sighting)) <= 1.0
        ]
        left = dict(enumerate(frame))
        for *_, old, new in sorted(pairs):
            if new in left and alive[old].sightings[-1].frame < frame[0].frame:
                alive[old].sightings.append(left.pop(new))
        begun = [SightedObject([sighting]) for sighting in left.values()]
        tracks += begun
        alive += begun
    return tracks


def as_reported(track: SightedObject, edges: Sequence[float], hidden: Sequence[float]) -> dict[str, Any]:
    """In a manoeuvre's terms. Frame n lasts from `edges[n]`, and shows nothing beyond `hidden[n]`."""
    first, last = track.sightings[0], track.sightings[-1]
    missed: list[list[float]] = []
    gap = first.seen.x
    gaps = {each.frame: each.seen.x for each in track.sightings}
    for frame in range(first.frame, last.frame):
        gap = gaps.get(frame, gap)
        if frame in gaps or hidden[frame] < gap:
            continue
        if missed and missed[-1][1] == edges[frame]:
            missed[-1][1] = edges[frame + 1]
        else:
            missed.append([edges[frame], edges[frame + 1]])
    widths = [each.seen.width for each in track.sightings if each.seen.width]
    content = {
        "width": round(float(np.median(widths)), 2) if widths else None,
        "appears": edges[first.frame] if edges[first.frame] > 0.0 else None,
        "leaves": edges[last.frame + 1] if edges[last.frame + 1] < math.inf else None,
        "missed": missed or None,
    }
    return content | {"reports": track.reports()}

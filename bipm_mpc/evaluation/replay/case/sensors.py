"""What a case's sensors reported, how often and how late, and when they failed."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import count, pairwise, starmap
from typing import Any

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.replay.case.excerpt import OLDEST, CaseTick, Excerpt, is_sound
from bipm_mpc.evaluation.replay.case.tracks import Sighting, as_reported, detections, on_the_road, tracks_of
from bipm_mpc.macc.signals import Ego, Lead, Objects, Unreadable
from bipm_mpc.sim.road import CentreLine

# With so many the file is about as large as a manoeuvre may be.
_MOST_REPORTS = 25_000
# A sensor is silent once its last message is this many of its periods older than usual.
_OVERDUE = 1.5
_CLOSING = 1.0  # m/s
# At this rate, in Hz, every tick gets a message of just the usual age.
_FASTEST_RATE = 1000.0


class RecordedSensors:
    """`plant` has the parameters of the simulated sensors, and `sensing` that key of the manoeuvre."""

    def __init__(self, excerpt: Excerpt) -> None:
        self._excerpt = excerpt
        self._times: list[float] = []
        messages: list[Lead | Objects] = []
        for row in excerpt.rows:
            if isinstance(message := row.tick.lead, Lead | Objects):
                time = row.time_of(message.stamp)
                if not messages or (time > self._times[-1] and message.stamp != messages[-1].stamp):
                    self._times.append(time)
                    messages.append(message)
        self._frames = [detections(message) for message in messages]
        seen = [each for frame in self._frames for each in frame]
        if len(seen) > _MOST_REPORTS:
            raise UserError(
                f"these {excerpt.duration:.0f} s hold {len(seen):,} reports of objects, and a case may hold "
                f"{_MOST_REPORTS:,}: choose a shorter stretch with --start and --end"
            )
        self._is_list = any(isinstance(message, Objects) for message in messages)
        self.plant: dict[str, Any] = {"sensor": "objects" if self._is_list else "lead"}
        for name in ("speed", "lateral_speed", "width") if self._is_list else ("speed",):
            if seen and all(getattr(each, name) is None for each in seen):
                self.plant[f"reports_{name}s"] = False
        if self._is_list and all(row.ego.yaw_rate is None for row in excerpt.rows):
            self.plant["reports_yaw_rate"] = False
        if excerpt.rows[0].ego.traction is not None:
            self.plant["reports_forces"] = True
        self.sensing: dict[str, Any] = {"track_ids": any(each.track_id is not None for each in seen)}
        for sensor in ("ego", "lead"):
            if faults := [fault for fault in self._faults(sensor) if fault["start"] < fault["end"]]:
                self.sensing[f"{sensor}_faults"] = faults

    def objects(self, line: CentreLine | None, false: Collection[int]) -> list[dict[str, Any]]:
        """One that had no id is given a number."""
        line, places = line if self._is_list else None, self._excerpt.distance_at(self._times).tolist()
        edges = [-math.inf, *(round((a + b) / 2.0, 4) for a, b in pairwise(self._times)), math.inf]
        tracks = tracks_of(
            [Sighting(number, time, *on_the_road(each, line, place), each) for each in frame]
            for number, (time, place, frame) in enumerate(zip(self._times, places, self._frames, strict=True))
        )
        tracks = [track for track in tracks if edges[track.sightings[-1].frame + 1] > 0.0]
        # A sensor of the lead alone cannot report what is beyond it.
        hidden = [frame[0].x if frame and not self._is_list else math.inf for frame in self._frames]
        given = [track.sightings[0].seen.track_id for track in tracks]
        unused = (number for number in count(1) if number not in given)
        ids = [next(unused) if number is None else number for number in given]
        _require_one_each(false, ids)
        return [
            {"id": number, "solid": number not in false, **as_reported(track, edges, hidden)}
            for number, track in zip(ids, tracks, strict=True)
        ]

    def _faults(self, sensor: str) -> Iterator[dict[str, Any]]:
        """Also notes the sensor's usual rate and latency, against which a silence shows."""
        excerpt, tick = self._excerpt, self._excerpt.params.tick
        messages = [getattr(row.tick, sensor) for row in excerpt.rows]
        stamps = np.array([message.stamp if message else -math.inf for message in messages])
        ages = np.array([row.tick.now for row in excerpt.rows]) - stamps
        fresh = np.isfinite(ages) & np.append(True, stamps[1:] != stamps[:-1])
        period = max(float(np.median(np.diff(stamps[fresh]))), tick) if fresh.sum() > 1 else tick
        latency = round(float(np.clip(np.median(ages[fresh]), 0.0, OLDEST)), 3) if fresh.any() else 0.0
        if latency:
            self.plant |= {f"{sensor}_latency": latency, f"{sensor}_rate": _FASTEST_RATE}
        if period > _OVERDUE * tick:
            self.plant[f"{sensor}_rate"] = round(1.0 / period, 3)

        def lasting(start: float, end: float) -> dict[str, Any]:
            return {"start": round(max(start, 0.0), 3), "end": round(end - latency - tick / 2.0, 3)}

        for (first, *_), end in excerpt.spells(ages > latency + _OVERDUE * period):
            last = getattr(first.tick, sensor)
            yield lasting(first.time_of(last.stamp) + tick / 2.0 if last else 0.0, end) | {"silent": True}
        if sensor == "lead":
            for (first, *_), end in excerpt.spells([False, *starmap(_is_frozen, pairwise(excerpt.rows))]):
                if end - first.time > _OVERDUE * period + tick:
                    yield lasting(first.time - latency - tick / 2.0, end) | {"frozen": True}
        for reading, is_so in ((math.nan, _is_unusable), (-math.inf, _is_too_near)):
            for (first, *_), end in excerpt.spells(map(is_so, messages)):
                field = "speed" if sensor == "ego" else "gap"
                yield lasting(first.time - latency - tick / 2.0, end) | {field: reading}


def _require_one_each(false: Collection[int], ids: Sequence[int]) -> None:
    for number in false:
        if number not in ids:
            raise UserError(
                f"no object here has the id {number}; without --false, those in our way are listed"
            )
        if ids.count(number) > 1:
            raise UserError(
                f"{ids.count(number)} objects here have the id {number}: leave out --false, "
                "and give the false one 'solid: false' in the file"
            )


def _is_frozen(before: CaseTick, row: CaseTick) -> bool:
    """The same values though the gap must have changed. Placed on the road, they would no longer repeat."""
    earlier, message = before.tick.lead, row.tick.lead
    if not (isinstance(earlier, Lead | Objects) and isinstance(message, Lead | Objects)):
        return False
    seen = detections(message)
    closes = any(each.speed is not None and abs(each.speed - row.ego.speed) > _CLOSING for each in seen)
    return closes and seen == detections(earlier)


def _is_too_near(message: object) -> bool:
    return isinstance(message, Lead) and message.gap == -math.inf


def _is_unusable(message: object) -> bool:
    if isinstance(message, Lead):
        return math.isnan(message.gap)
    return isinstance(message, Unreadable) or (isinstance(message, Ego) and not is_sound(message))

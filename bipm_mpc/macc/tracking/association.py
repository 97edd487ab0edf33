"""Decides which detection continues which track."""

import math
from typing import Any

from bipm_mpc.macc.tracking.lateral import offset_error
from bipm_mpc.macc.tracking.records import Detection, Frame, Sensor, Track
from bipm_mpc.macc.tracking.track import (
    MAX_ACCELERATION,
    carried_on,
    correction,
    gap_variance,
    speed_by_gap,
    speed_of,
    speed_variance,
)
from bipm_mpc.solvers.jit.compiler import kernel

_SPEED_JUMP = 0.5
# An unseen track's gate stops growing after this long, lest it take over another car.
_LONGEST_SEARCH = 0.8
# With another id it is the same car only if it fits this much better.
_ROOM_UNDER_A_NEW_ID = 0.7


@kernel
def expect(track: Track, sensor: Sensor, frame: Frame) -> None:
    """Carry the track on to this frame. Unseen, it is not counted on to speed up."""
    age = frame.stamp - track.seen
    distance, speed = carried_on(speed_of(track), min(track.motion.a, 0.0), age)
    if track.vanished:
        distance = speed = 0.0
    if age < _LONGEST_SEARCH and not track.vanished:
        distance += age * (speed_by_gap(track) - speed_of(track))
    travel = frame.odometer - track.odometer
    track.expected_gap, track.expected_speed, track.detection = track.gap + distance - travel, speed, -1

    # A revised curvature moves the path, not the object.
    moved = frame.curvature_change * track.gap**2 / 2.0
    track.across.x, track.usual_offset = track.across.x - moved, track.usual_offset - moved

    search, unsure = min(age, _LONGEST_SEARCH), 3.0 * math.sqrt(track.motion.vv)
    track.speed_room = _SPEED_JUMP + 4.0 * math.sqrt(speed_variance(sensor)) + MAX_ACCELERATION * search
    track.gap_room = frame.target_jump + 4.0 * math.sqrt(gap_variance(track))
    # A speed in the wrong frame is off by ours. Such a track must live for that to be found out.
    track.gap_room += search * (MAX_ACCELERATION * search / 2.0 + unsure + abs(frame.speed) / 2.0)


@kernel
def best_track(seen: Detection, tracks: Any, count: int, by_id: bool, stamp: float) -> int:
    """The free track that fits best, or -1."""
    best, least = -1, math.inf
    for place in range(count):
        track = tracks[place]
        if by_id and track.key != seen.key:
            continue
        # The smoothed gap lags while a wrong speed is still believed.
        gap_error = seen.gap - track.expected_gap
        gap_error = min(abs(gap_error), abs(gap_error + track.gap - track.measured_gap))
        if gap_error > track.gap_room or track.detection >= 0:
            continue
        misfit = _misfit(track, seen, gap_error, min(stamp - track.seen, _LONGEST_SEARCH))
        if misfit < least:
            best, least = place, misfit
    return best


@kernel
def _misfit(track: Track, seen: Detection, gap_error: float, age: float) -> float:
    speed_error = 0.0
    if not math.isnan(seen.speed):
        # The last measurement may have been the wrong one.
        before_it = track.measured_speed - track.speed_change
        speed_error = min(
            abs(seen.speed + correction(track) - track.expected_speed), abs(seen.speed - before_it)
        )
    room = _ROOM_UNDER_A_NEW_ID if abs(track.key - seen.key) > 0.0 else 1.0
    side_error = offset_error(track, seen, age)
    if side_error > 1.0 or gap_error > room * track.gap_room or speed_error > room * track.speed_room:
        return math.inf
    return gap_error / 2.0 + speed_error + side_error + (0.0 if track.confirmed else 1.0)

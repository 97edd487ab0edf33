"""When a track is believed, how long it is carried on unseen, and when it ends."""

import math
from typing import Any

from bipm_mpc.macc.tracking.lateral import is_leaving
from bipm_mpc.macc.tracking.records import Detection, Frame, Track
from bipm_mpc.macc.tracking.track import gap_variance, speed_of
from bipm_mpc.solvers.jit.compiler import kernel

# The frames that confirm a track, by the deceleration that it calls for.
_URGENT, _PRESSING = 2.5, 1.5
# A frame in which the gap did not change as the speeds say counts for this much.
_DOUBTFUL_EVIDENCE = 0.25
_REMEMBERED_FOR = 0.55
# A lead that vanishes this near and this slow has not gone: the sensor has lost it.
_NEAR, _SLOW = 12.0, 2.0
_HARDEST_START = 4.0


@kernel
def weigh(track: Track, seen: Detection, frame: Frame) -> None:
    """Count a detection toward confirming the track. Call this before the track takes it in."""
    unsure = math.sqrt(2.0 * gap_variance(track) + track.motion.vv * (frame.stamp - track.seen) ** 2)
    fits = abs(seen.gap - track.expected_gap) < 0.3 + 2.0 * unsure
    track.evidence += 1.0 if fits else _DOUBTFUL_EVIDENCE
    track.vanished = track.dismissed = False


@kernel
def confirm(track: Track, frame: Frame) -> None:
    closing = max(frame.speed - speed_of(track), 0.0)
    needed = closing**2 / (2.0 * max(track.gap - 4.0 - 0.3 * closing, 0.1)) - min(track.motion.a, 0.0)
    frames = 2.0 if needed > _URGENT else 3.0 if needed > _PRESSING else 4.0
    # Two ranges always fit some speed, so it takes one more.
    if track.evidence >= frames + math.isnan(track.measured_speed):
        track.confirmed = True


@kernel
def miss(track: Track, frame: Frame, previous_stamp: float) -> None:
    just_lost = track.seen == previous_stamp and track.confirmed and track.evidence > 2.0
    in_our_way = track.start == 0.0 and not is_leaving(track)
    if just_lost and in_our_way and frame.waiting and track.gap < _NEAR and abs(speed_of(track)) < _SLOW:
        track.vanished = True


@kernel
def counts(track: Track, frame: Frame) -> bool:
    """Whether it is an obstacle. It coasts for no longer than it has been known."""
    if track.start == math.inf or frame.stamp - track.seen > track.end:
        return False
    if track.detection >= 0 or track.vanished:
        return True
    lasts = min(frame.coast_time, track.seen - track.born)
    return track.confirmed and not track.dismissed and frame.stamp - track.seen <= lasts + 1e-6


@kernel
def has_ended(track: Track, tracks: Any, count: int, frame: Frame) -> bool:
    if track.detection >= 0:
        return False
    if track.expected_gap < -1.0:
        return True
    for other in tracks[:count]:
        if other.detection >= 0 and other.confirmed and other.born > track.seen and other.start == 0.0:
            in_its_place = abs(other.gap - track.expected_gap) < frame.target_jump
            if in_its_place or (track.vanished and _accounts_for(other, track, frame)):
                return True
    return not counts(track, frame) and frame.stamp - track.seen > _REMEMBERED_FOR


@kernel
def _accounts_for(other: Track, lost: Track, frame: Frame) -> bool:
    """Whether `other` stands before the lost car, or can be that car, driven off meanwhile."""
    unseen, speed = frame.stamp - lost.seen, speed_of(other)
    reach = unseen * min(max(speed, speed_of(lost)), _SLOW + _HARDEST_START * unseen / 2.0)
    if speed < frame.standing_speed:
        reach = min(reach, _SLOW)
    return other.gap < lost.expected_gap + frame.target_jump + max(reach, 0.0) and speed < (
        _SLOW + _HARDEST_START * unseen
    )

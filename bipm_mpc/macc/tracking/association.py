"""Decides which detection continues which track."""

import math
from typing import Any

from bipm_mpc.macc.tracking.kalman import PLACE, SPEED
from bipm_mpc.macc.tracking.motion import fits_range, fits_speed, gap_variance
from bipm_mpc.macc.tracking.records import Frame, Measurement, Track, Tuning


def open_gate(track: Track, frame: Frame, settings: Tuning) -> None:
    """How far from its predicted gap a detection of this frame may be."""
    limits, age = settings.limits, _age(track, frame, settings)
    # A speed in the wrong frame is off by ours. Such a track must live for that to be found out.
    drift = age * (limits.hardest * age / 2.0 + track.speed_deviation + abs(frame.speed) / 2.0)
    if frame.stamp - track.seen > age and track.missed_for < limits.remembered:
        drift += abs(frame.place - track.seen_from)  # a pause may have been a jump, in which we did not move
    track.gate = settings.target_jump + drift + limits.gate * math.sqrt(gap_variance(track, settings))


def best_track(seen: Measurement, tracks: Any, is_strict: bool, frame: Frame, settings: Tuning) -> int:
    """The free track that fits best, or -1. Strictly, both its id and its speed must fit, and else one."""
    best, least = -1, math.inf
    for index, track in enumerate(tracks):
        if track.detection >= 0 or abs(seen.gap - track.gap) > track.gate:
            continue
        is_renamed = abs(track.key - seen.key) > 0.0
        if is_strict and is_renamed:
            continue
        age = _age(track, frame, settings)
        misfit = _misfit(track, seen, age, settings)
        if misfit < least and not (math.isnan(seen.speed) or fits_speed(track, seen, age, settings)):
            goes_on = track.confirmed and not is_renamed and fits_range(track, seen, age, settings)
            misfit += 1.0 if goes_on and not is_strict else math.inf
        if misfit < least:
            best, least = index, misfit
    return best


def stands_unseen(track: Track, settings: Tuning) -> bool:
    """Whether it vanished more than a moment ago, and was not crossing our path then."""
    limits = settings.limits
    crosses = abs(track.across.state[SPEED]) > limits.slow / 2.0
    return track.vanished and track.missed_for > limits.remembered and not crosses


def _age(track: Track, frame: Frame, settings: Tuning) -> float:
    """The gates of what stands unseen do not grow, lest they take the next car in the queue."""
    longest = frame.step if stands_unseen(track, settings) else settings.limits.search_time
    return min(frame.stamp - track.seen, longest)


def _misfit(track: Track, seen: Measurement, age: float, settings: Tuning) -> float:
    """How far the detection is from the track, in shares of the gates along and across. Infinite outside."""
    limits, along = settings.limits, abs(seen.gap - track.gap) / track.gate
    aside = abs(seen.offset - track.across.state[PLACE] - age * track.across.state[SPEED])
    deviation = limits.side_deviation + limits.side_deviation_share * seen.gap
    across = 0.0 if math.isnan(aside) else aside / (2.0 * limits.gate * deviation + limits.crossing * age)
    return math.inf if across > 1.0 else along + across + (0.0 if track.confirmed else 0.5)

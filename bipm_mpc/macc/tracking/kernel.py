"""The tracker's work on one frame: when tracks begin, are confirmed, coast and end."""

import math
from typing import Any

from bipm_mpc.macc.belief import Target
from bipm_mpc.macc.tracking.association import best_track, open_gate, stands_unseen
from bipm_mpc.macc.tracking.kalman import ACCELERATION, BIAS, PLACE, SPEED
from bipm_mpc.macc.tracking.motion import begin, carry_on, follow, gap_variance
from bipm_mpc.macc.tracking.path import project
from bipm_mpc.macc.tracking.records import Frame, Measurement, SensorState, Track, Tuning
from bipm_mpc.macc.tracking.way import follow_across, judge, note_driven_through


def take_frame(
    sensor: SensorState, tracks: Any, detections: Any, arcs: Any, frame: Frame, settings: Tuning
) -> None:
    for seen in detections:
        if seen.lateral_speed == 0.0:  # as a sensor leaves it that measures none
            seen.lateral_speed = math.nan
        if not math.isnan(seen.offset):
            project(seen, arcs, frame)
    for track in tracks[: sensor.tracks]:
        carry_on(track, frame)
        open_gate(track, frame, settings)
        track.detection = -1
        # A revised curvature moves the path, not the object.
        track.across.state[PLACE] -= track.on_yaw * frame.revision * track.gap**2 / 2.0
    _continue_tracks(sensor, tracks, detections, frame, settings)
    for index in range(sensor.tracks - 1, -1, -1):
        if tracks[index].detection < 0 and _miss(tracks[index], tracks[: sensor.tracks], frame, settings):
            sensor.tracks -= 1
            tracks[index] = tracks[sensor.tracks]
    sensor.frames += 1
    sensor.longest_miss *= math.exp(-frame.step / settings.limits.miss_memory)
    sensor.least_bias = _least_bias(tracks[: sensor.tracks], frame, settings)


def report(tracks: Any, targets: Any, frame: Frame, settings: Tuning) -> int:
    """Writes those that are obstacles as targets, from the nearest, and returns how many they are."""
    count = 0
    for track in tracks:
        if _counts(track, frame, settings):
            note_driven_through(track, tracks, frame, settings.limits)
            place, count = count, count + 1
            while place and targets[place - 1].gap > track.gap:
                targets[place] = targets[place - 1]
                place -= 1
            _describe(track, frame, settings, targets[place])
    return count


def _continue_tracks(
    sensor: SensorState, tracks: Any, detections: Any, frame: Frame, settings: Tuning
) -> None:
    """Those that fit in every way have the first choice. A detection that is used up has its gap erased."""
    known = tracks[: sensor.tracks]
    for is_strict in (True, False):
        for row, seen in enumerate(detections):
            if math.isnan(seen.gap):
                continue
            index = best_track(seen, known, is_strict, frame, settings)
            is_new = index < 0 and not is_strict and sensor.tracks < len(tracks)
            if is_new:
                index, sensor.tracks = sensor.tracks, sensor.tracks + 1
            if index >= 0:
                _take(tracks[index], seen, is_new, sensor, frame, settings)
                tracks[index].detection, seen.gap = row, math.nan


def _take(
    track: Track, seen: Measurement, is_new: bool, sensor: SensorState, frame: Frame, settings: Tuning
) -> None:
    if is_new:
        sensor.started += 1
        track.number, track.born = sensor.started, frame.stamp
        track.evidence, track.width = 1.0, settings.default_width
        track.has_moved = track.is_flat = track.overlaps = False
        track.start = math.inf
        # No earlier frame speaks against what the first one shows.
        track.confirmed = sensor.frames == 0 and not math.isnan(seen.speed)
        begin(track, seen, sensor, frame, settings)
    else:
        if track.confirmed and not track.start and not track.vanished:
            sensor.longest_miss = max(sensor.longest_miss, track.missed_for)
            sensor.gap_variance, sensor.speed_variance = track.gap_noise.variance, track.speed_noise.variance
        if frame.stamp - track.seen > max(settings.limits.clock_jump, 2.0 * frame.step):
            begin(track, seen, sensor, frame, settings)  # so old a prediction would only mislead
        else:
            track.evidence += 1.0 if follow(track, seen, frame, settings) else settings.limits.jump_evidence
    follow_across(track, seen, is_new, frame, settings)
    track.key, track.seen, track.missed_for, track.vanished = seen.key, frame.stamp, 0.0, False
    track.told_acceleration, track.seen_from = seen.acceleration, frame.place
    carry_on(track, frame)
    judge(track, frame, settings)

    closing = max(frame.speed - track.speed, 0.0)
    is_urgent = closing**2 > 2.0 * settings.limits.urgent * (track.gap - closing)
    # Two ranges always fit some speed, so it takes one more.
    needed = settings.limits.confirming_frames - is_urgent + math.isnan(seen.speed)
    has_lasted = frame.stamp - track.born >= (needed - 1.0) * settings.limits.confirming_step
    track.confirmed = track.confirmed or (track.evidence >= needed and has_lasted)


def _miss(track: Track, tracks: Any, frame: Frame, settings: Tuning) -> bool:
    """Returns whether the track has ended."""
    limits = settings.limits
    if not track.missed_for:
        track.is_awaited = _cannot_have_left(track, frame, settings)
    if track.is_awaited and track.gap < limits.near and abs(track.speed) < limits.slow:
        track.vanished, track.end = True, math.inf
    track.missed_for += frame.step
    for other in tracks:
        if (
            other.detection >= 0
            and other.confirmed
            and not other.start
            and _replaces(other, track, frame, settings)
        ):
            return True
    # The longer a mere echo waits, the likelier clutter is to continue it.
    waits = limits.remembered if track.confirmed else min(track.evidence * frame.step, limits.remembered)
    is_forgotten = track.missed_for > waits + 1e-6 and not _counts(track, frame, settings)
    return is_forgotten or (track.vanished and track.is_flat) or track.gap < -limits.behind_bumper


def _cannot_have_left(track: Track, frame: Frame, settings: Tuning) -> bool:
    """Of a track that is missed. It is in our way or cutting in, at a crawl, and near or only just slowed."""
    limits, across, unseen_for = settings.limits, track.across.state, frame.stamp - track.seen
    # An echo that moves to a car's corner seems to leave too, but gets no further than that.
    past = (across[PLACE] + unseen_for * across[SPEED]) * math.copysign(1.0, across[SPEED])
    is_leaving = track.end < math.inf and past > min(track.width / 2.0, limits.corner) + limits.hysteresis
    is_in = not track.start or (track.start < limits.committed_time and track.end == math.inf)
    if not is_in or is_leaving or track.evidence <= 2.0 or abs(track.speed) >= 2.0 * limits.slow:
        return False
    return track.gap < limits.near or track.average_speed > limits.slow


def _replaces(other: Track, lost: Track, frame: Frame, settings: Tuning) -> bool:
    """Whether what is seen in our way stands for the track that is not."""
    limits, beyond, jump = settings.limits, other.gap - lost.gap, settings.target_jump
    aside = abs(other.across.state[PLACE] - lost.across.state[PLACE])
    if other.born <= lost.seen:
        # Of two echoes of one vehicle, the nearer will do.
        is_in_line = aside < limits.hysteresis
        is_its_twin = is_in_line and -jump < beyond <= 0.0 and abs(other.speed - lost.speed) < limits.slow
        return is_its_twin and lost.missed_for > limits.remembered and not lost.vanished
    if stands_unseen(lost, settings) and (other.end < math.inf or aside > lost.width / 2.0):
        return False  # it only crosses before that car, or passes beside it
    # What stands before a vanished car takes its place. So does that car, by its id or out of a blind range.
    unseen_for, age = frame.stamp - lost.seen, frame.stamp - other.born
    can_be_it = age < limits.search_time and (
        other.key == lost.key or other.gap - age * other.speed < limits.near
    )
    driven = can_be_it * unseen_for * min(max(other.speed, 0.0), limits.slow * (1.0 + unseen_for))
    return abs(beyond) < jump or (lost.vanished and beyond < jump + driven)


def _counts(track: Track, frame: Frame, settings: Tuning) -> bool:
    """Whether it is an obstacle. Unseen, it coasts for two frames at most for each that bore it out."""
    lasts = min(settings.coast_time, 2.0 * frame.step * (track.evidence - 1.0), track.end)
    return track.confirmed and track.start < math.inf and (track.vanished or track.missed_for <= lasts + 1e-6)


def _least_bias(tracks: Any, frame: Frame, settings: Tuning) -> float:
    """If even this is large, our own speed may be the wrong one. One object beside our path shows nothing."""
    least, weight = math.inf, 0
    for track in tracks:
        has_speed = track.detection >= 0 and not math.isnan(track.speed_noise.value)
        # A rail's or a wall's echo slides along with us, and a speed that reads high is no danger.
        slides = track.start > 0.0 and track.along.state[BIAS] > settings.limits.contradiction
        if has_speed and not slides and frame.stamp - track.born > settings.limits.search_time:
            bias, weight = track.along.state[BIAS], weight + (1 if track.start else 2)
            least = bias if abs(bias) < abs(least) else least
    return least if weight > 1 else math.nan


def _describe(track: Track, frame: Frame, settings: Tuning, target: Target) -> None:
    acceleration, unseen_for = track.along.state[ACCELERATION], frame.stamp - track.seen
    if track.detection < 0:
        acceleration = min(acceleration, 0.0) if track.speed > 0.0 else 0.0
    noise = settings.limits.noise_band * math.sqrt(track.along.covariance[SPEED, SPEED])
    clear_speed = max(settings.standing_speed, noise)
    offset = track.across.state[PLACE]
    target.number, target.detection = track.number, track.detection
    target.gap, target.speed, target.acceleration = track.gap, track.speed, acceleration
    target.sure_acceleration = max(acceleration, track.earlier_acceleration)
    target.average_speed = 0.0 if track.vanished else track.average_speed
    target.direction = math.copysign(1.0, track.speed) if abs(track.speed) > clear_speed else 0.0
    target.least_place, target.least_speed = track.least_place, track.least_speed
    target.gap_deviation = math.sqrt(gap_variance(track, settings))
    target.speed_deviation, target.missed_for = track.speed_deviation, track.missed_for
    target.vanished, target.has_moved = track.vanished, track.has_moved
    target.offset = 0.0 if math.isnan(offset) else offset
    target.start, target.end = max(track.start - unseen_for, 0.0), track.end - unseen_for
    target.told_acceleration = track.told_acceleration if track.detection >= 0 else math.nan

"""The tracker's work on one frame, as one compiled call."""

import math
from typing import Any

from bipm_mpc.macc.tracking.association import best_track, expect
from bipm_mpc.macc.tracking.lateral import begin_across, follow_across, judge_way
from bipm_mpc.macc.tracking.lifecycle import confirm, counts, has_ended, miss, weigh
from bipm_mpc.macc.tracking.path import lay_out, project
from bipm_mpc.macc.tracking.records import Frame, Memory, Sensor, Track
from bipm_mpc.macc.tracking.track import (
    begin,
    correction,
    follow,
    gap_variance,
    speed_of,
    speed_variance,
)
from bipm_mpc.solvers.jit.compiler import kernel

# In standard deviations of one message: what noise alone all but never gives, filtered and smoothed.
_CLEAR_OF_NOISE, _CLEAR_OF_SMOOTHED_NOISE = 5.5, 2.0


def take_frame(memory: Memory, count: int, arcs: int, frame: Frame, previous_stamp: float) -> int:
    """Takes `count` detections and that many `arcs`. Returns how many targets it has written."""
    sensor, tracks, detections, targets = memory.sensor[0], memory.tracks, memory.detections, memory.targets
    lay_out(memory.arcs, memory.curvatures, arcs)
    for seen in detections[:count]:
        if not math.isnan(seen.offset):
            project(seen, memory.arcs, arcs)
    for track in tracks[: sensor.tracks]:
        expect(track, sensor, frame)
    _continue_tracks(sensor, tracks, detections[:count], frame)
    for track in tracks[: sensor.tracks]:
        if track.detection < 0:
            miss(track, frame, previous_stamp)
    _end_tracks(sensor, tracks, frame)
    sensor.frames += 1

    reported = sensor.witnesses = 0
    for track in tracks[: sensor.tracks]:
        if track.confirmed and track.detection >= 0:
            if not sensor.witnesses or abs(correction(track)) < abs(sensor.common_bias):
                sensor.common_bias = correction(track)
            sensor.witnesses += 1
        if counts(track, frame):
            _report(track, sensor, frame, targets[reported])
            reported += 1
    return reported


@kernel
def _continue_tracks(sensor: Sensor, tracks: Any, detections: Any, frame: Frame) -> None:
    """Those that kept their id have the first choice. A detection that is used up has its gap erased."""
    known = sensor.tracks
    for by_id in (True, False):
        for index, seen in enumerate(detections):
            if math.isnan(seen.gap) or (by_id and math.isnan(seen.key)):
                continue
            place = best_track(seen, tracks, known, by_id, frame.stamp)
            if place >= 0:
                weigh(tracks[place], seen, frame)
                follow_across(tracks[place], seen, frame)
                follow(tracks[place], seen, sensor, frame)
                confirm(tracks[place], frame)
            elif not by_id and sensor.tracks < len(tracks):
                place, sensor.tracks = sensor.tracks, sensor.tracks + 1
                begin(tracks[place], seen, sensor, frame)
                begin_across(tracks[place], seen, frame)
                # No earlier frame speaks against what the first one shows.
                tracks[place].confirmed = sensor.frames == 0 and not math.isnan(seen.speed)
            if place >= 0:
                judge_way(tracks[place], frame)
                tracks[place].told_acceleration = seen.acceleration
                tracks[place].detection, seen.gap = index, math.nan


@kernel
def _end_tracks(sensor: Sensor, tracks: Any, frame: Frame) -> None:
    for place in range(sensor.tracks - 1, -1, -1):
        if has_ended(tracks[place], tracks, sensor.tracks, frame):
            sensor.tracks -= 1
            tracks[place] = tracks[sensor.tracks]


@kernel
def _report(track: Track, sensor: Sensor, frame: Frame, row: Any) -> None:
    gap, speed, acceleration = track.gap, speed_of(track), track.motion.a
    direction, unseen_for = _direction(track, sensor, frame.standing_speed), frame.stamp - track.seen
    if track.detection < 0:
        gap, speed = track.expected_gap, track.expected_speed
        acceleration = min(acceleration, 0.0) if speed > 0.0 else 0.0
        direction = 0.0 if abs(speed) < frame.standing_speed else direction
    fields = (
        float(track.number),
        float(track.detection),
        gap,
        speed,
        acceleration,
        max(acceleration, track.earlier_acceleration),
        0.0 if track.vanished else track.average_speed,
        direction,
        1.0 * (track.confirmed and track.in_way_for >= min(2.0, sensor.frames)),
        1.0 * track.vanished,
        unseen_for,
        track.surprise,
        math.sqrt(gap_variance(track)),
        track.drift,
        correction(track),
        math.sqrt(track.bias.vv),
        1.0 * (track.has_moved or math.isnan(track.across.x)),
        0.0 if math.isnan(track.across.x) else track.across.x,
        max(track.start - unseen_for, 0.0),
        track.end - unseen_for,
        track.told_acceleration if track.detection >= 0 else math.nan,
    )
    for column, value in enumerate(fields):
        row[column] = value


@kernel
def _direction(track: Track, sensor: Sensor, standing: float) -> float:
    """1 or -1 if it moves beyond doubt: at once on a clean signal, and a little later on a noisy one."""
    speed = track.motion.v + correction(track)
    sign, noise = math.copysign(1.0, speed), math.sqrt(speed_variance(sensor))
    if math.isnan(track.measured_speed):
        noise = math.sqrt(track.motion.vv)
    at_once = abs(speed) > max(standing, _CLEAR_OF_NOISE * noise)
    smoothed = min(sign * track.smoothed_speed, abs(speed) + noise)
    return sign if at_once or smoothed > max(standing, _CLEAR_OF_SMOOTHED_NOISE * noise) else 0.0

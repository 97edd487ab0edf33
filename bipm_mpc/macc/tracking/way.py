"""The one place that decides whether and when an object is in our way, from its box and its velocities."""

import math
from typing import Any

from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.macc.tracking.kalman import (
    OF_PLACE,
    OF_REPORTED_SPEED,
    PLACE,
    SPEED,
    correct,
    innovation,
    predict,
    start,
    widen,
)
from bipm_mpc.macc.tracking.records import Frame, Measurement, Track, Tuning


def follow_across(track: Track, seen: Measurement, is_new: bool, frame: Frame, settings: Tuning) -> None:
    across, limits, step = track.across, settings.limits, 0.0 if is_new else frame.stamp - track.seen
    variance = (limits.side_deviation + limits.side_deviation_share * seen.gap) ** 2
    if is_new or math.isnan(across.state[PLACE]):
        start(across, seen.offset, 0.0, variance, limits.crossing**2)
        track.average_across = 0.0
    else:
        predict(across, step)
        widen(across, step * limits.swerving**2, (step / 2.0, 1.0, 0.0, 0.0))
        if not math.isnan(seen.offset):
            error, total = innovation(across, OF_PLACE, seen.offset, variance)
            if error**2 > 2.0 * limits.gate**2 * total and not math.isnan(seen.lateral_speed):
                # The offset outranks the reported speed, which gets a bias.
                widen(across, limits.crossing**2, (limits.committed_time / 2.0, 1.0, 0.0, 1.0))
            correct(across, OF_PLACE, seen.offset, variance)
        elif across.covariance[PLACE, PLACE] > limits.lane_deviation**2:
            across.state[PLACE] = math.nan  # by now it may have changed lanes
    if not math.isnan(seen.lateral_speed + seen.offset):
        correct(across, OF_REPORTED_SPEED, seen.lateral_speed, limits.side_speed_deviation**2)
    track.average_across += (across.state[SPEED] - track.average_across) * min(step / limits.steady_time, 1.0)
    if seen.width > 0.0:  # a sensor that measures none may leave 0
        track.width = seen.width
    track.on_yaw = seen.on_yaw > 0.0


def judge(track: Track, frame: Frame, settings: Tuning) -> None:
    """Set `start` and `end`, the times between which a track that has just been seen is in our way."""
    limits, offset = settings.limits, track.across.state[PLACE]
    bend = frame.deviation if track.on_yaw else limits.least_curvature_deviation
    # While we steer, the speeds that a sensor gives are off by our rotation.
    swing = bend * track.gap * max(abs(frame.speed), abs(track.speed))
    drives = track.speed > limits.slow + track.speed_deviation + swing
    track.has_moved = track.has_moved or drives or math.isnan(offset)
    if math.isnan(offset):  # the sensor has chosen it as the lead, or cannot say that it is beside our path
        track.start, track.end = 0.0, math.inf
        return

    touch = (settings.width + track.width) / 2.0
    reach = touch + (settings.margin if track.has_moved else settings.margin / 2.0)
    # However unsure our arc is, all but a post on it counts while we can still stop for it.
    closing = max(frame.speed - max(track.speed, 0.0), 0.0) if track.width > limits.post_width else 0.0
    committed = frame.speed * limits.committed_time + closing**2 / (2.0 * frame.braking)
    open_ended = max(track.gap - 2.0 * limits.size - committed, 0.0)
    sweep = limits.size * bend * track.gap * open_ended / 2.0
    # While we steer, our arc sweeps over whatever stands beside the road.
    can_enter = drives or sweep < limits.sweeping
    track.overlaps = (track.overlaps or can_enter) and _overlaps(track, reach, sweep, drives, settings)
    enters = leaves = math.inf
    if can_enter:
        enters, leaves = _crossing_times(track, touch, reach, swing, settings)
    forecast = max(limits.forecast_time, settings.reaction + frame.speed / frame.braking)
    if track.overlaps:
        enters = 0.0
    elif enters > forecast or enters > _time_to_pass(track, frame, settings):
        enters = math.inf

    # What comes toward us round a bend only seems to cross.
    comes = track.speed < -limits.oncoming
    is_far = comes and track.gap > limits.oncoming_time * (frame.speed - track.speed)
    track.is_flat = track.is_flat and not track.has_moved and leaves == math.inf
    is_harmless = is_far or (comes and enters > 0.0) or track.is_flat
    track.start = math.inf if is_harmless else enters
    track.end = leaves + limits.time_reserve


def note_driven_through(track: Track, tracks: Any, frame: Frame, limits: Thresholds) -> None:
    """What has never moved, and has had a car drive over its middle, is a joint in the road or a bridge."""
    for car in tracks:
        # A mirror image may seem to drive through a real car, but does not last.
        is_a_car = car.detection >= 0 and car.has_moved and frame.stamp - car.born > limits.steady_time
        has_just_passed = 0.0 < car.gap - track.gap <= 2.0 * car.speed * frame.step
        # Its width may be a guess, and a close pass must not count.
        is_over_it = abs(car.across.state[PLACE] - track.across.state[PLACE]) < car.width / 4.0
        if is_a_car and has_just_passed and is_over_it and track.born < frame.stamp - 2.0 * frame.step:
            track.is_flat = True


def _overlaps(track: Track, reach: float, sweep: float, drives: bool, settings: Tuning) -> bool:
    """Whether it is in our path, beyond the deviation of both its offset and that path."""
    limits, distance = settings.limits, abs(track.across.state[PLACE])
    deviation = math.sqrt(track.across.covariance[PLACE, PLACE] + sweep**2)
    if track.has_moved:
        deviation = min(deviation, limits.lane_deviation)
    if track.overlaps:
        return distance < reach + limits.hysteresis + (deviation if track.has_moved else -deviation / 2.0)
    return distance < reach - limits.sure * deviation


def _crossing_times(
    track: Track, touch: float, reach: float, swing: float, settings: Tuning
) -> tuple[float, float]:
    """When its motion across takes it into our path, and out of it. Infinite unless that motion is clear."""
    limits, across = settings.limits, track.across
    speed, deviation = abs(across.state[SPEED]), math.sqrt(across.covariance[SPEED, SPEED] + swing**2)
    # How far it has come past the middle of our path.
    past = across.state[PLACE] * math.copysign(1.0, across.state[SPEED])
    changes_lane = speed < limits.lane_change_angle * track.speed
    was_coming = track.start < math.inf and not track.overlaps
    # A slow walker's motion shows by its lasting. A car that drifts so is only wandering in its lane.
    lasting = (
        0.0 if changes_lane else min(track.average_across * math.copysign(1.0, across.state[SPEED]), speed)
    )
    if speed + max(lasting, 0.0) < (limits.sure if was_coming else limits.gate - changes_lane) * deviation:
        return math.inf, math.inf
    heads_for_us = past < 0.0 and not (changes_lane and -past - touch > limits.side_gap)
    enters = max(-past - reach, 0.0) / speed if heads_for_us else math.inf
    return enters, math.inf if changes_lane and past < reach / 2.0 else max(reach - past, 0.0) / speed


def _time_to_pass(track: Track, frame: Frame, settings: Tuning) -> float:
    """Until we are clear of it. If we cannot stay behind it, braking only keeps us beside it for longer."""
    closing = frame.speed - track.speed
    if closing <= 0.0:
        return math.inf
    if closing**2 > 2.0 * frame.braking * track.gap:
        return track.gap / closing
    return (track.gap + settings.length) / closing + settings.limits.time_reserve

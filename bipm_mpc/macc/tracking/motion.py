"""A track's place, speed and acceleration. Its noise is measured, so a clean signal is followed closely.

The range outranks the reported speed. A speed that jumps is left out, and one that the range's change
contradicts gets a bias.
"""

import math

from bipm_mpc.macc.tracking.kalman import (
    ACCELERATION,
    BIAS,
    OF_PLACE,
    OF_REPORTED_SPEED,
    PLACE,
    SPEED,
    Noise,
    Weights,
    correct,
    declared_or,
    innovation,
    measure_noise,
    predict,
    start,
    widen,
)
from bipm_mpc.macc.tracking.records import Frame, Measurement, SensorState, Track, Tuning


def begin(track: Track, seen: Measurement, sensor: SensorState, frame: Frame, settings: Tuning) -> None:
    limits, place = settings.limits, frame.place + seen.gap
    first_variance = max(sensor.gap_variance, (limits.first_gap_deviation * seen.gap) ** 2)
    _begin_noise(track.gap_noise, first_variance, place)
    _begin_noise(track.speed_noise, sensor.speed_variance, seen.speed)
    speed, variance = seen.speed, speed_variance(track, settings)
    if math.isnan(speed):
        speed, variance = frame.speed, (limits.crawl + abs(frame.speed)) ** 2
    start(track.along, place, speed, gap_variance(track, settings), variance)
    widen(track.along, limits.first_acceleration**2, (0.0, 0.0, 1.0, 0.0))
    widen(track.along, limits.first_bias**2, (0.0, 1.0, 0.0, 1.0))
    track.last_innovation = track.last_jump = track.jumped_at = track.earlier_acceleration = 0.0
    track.average_speed = speed
    _note_least(track, place, speed, 0.0, settings)


def follow(track: Track, seen: Measurement, frame: Frame, settings: Tuning) -> bool:
    """Returns whether the range went on as expected."""
    along, state, limits = track.along, track.along.state, settings.limits
    step, place = frame.stamp - track.seen, frame.place + seen.gap
    has_speed, goes_on = fits_speed(track, seen, step, settings), fits_range(track, seen, step, settings)
    track.earlier_acceleration = state[ACCELERATION]
    measure_noise(track.gap_noise, place, step, limits.signal_memory)
    measure_noise(track.speed_noise, seen.speed if has_speed else math.nan, step, limits.signal_memory)
    gap_noise = max(gap_variance(track, settings), frame.gap_step**2 / 12.0)
    speed_noise = speed_variance(track, settings)

    # Ranges alone show a change of acceleration less surely, so their filter is calmer.
    poor = limits.poor_sensor**2
    calm = 1.0 + speed_noise / poor if has_speed else limits.range_calm + gap_noise / poor
    jerk = step * settings.lead_jerk**2 / calm
    predict(along, step)
    widen(along, jerk, (step**2 / 6.0, step / 2.0, 1.0, 0.0))
    widen(along, jerk * step**2 / 12.0, (step / 2.0, 1.0, 0.0, 0.0))
    widen(along, step * limits.bias_noise, (step / 2.0, 1.0, 0.0, 1.0))
    least_place, least_speed, fits = min(place, state[PLACE]), state[SPEED], True
    if has_speed:
        _take_in(track, OF_REPORTED_SPEED, seen.speed, speed_noise, step, settings)
        fits = _take_range(track, place, gap_noise, True, frame.stamp, settings)
        least_speed = min(least_speed, seen.speed + min(state[BIAS], 0.0))
    elif goes_on:
        _take_in(track, OF_PLACE, place, gap_noise, 3.0 * step, settings)
    else:
        fits = _take_range(track, place, gap_noise, False, frame.stamp, settings)

    state[ACCELERATION] = min(max(state[ACCELERATION], -limits.hardest), limits.hardest)
    if state[SPEED] < 0.0 and state[ACCELERATION] < 0.0:
        # A braking car stops at rest. Without this the filter would ring, and predict that it sets off.
        state[SPEED] = min(seen.speed + state[BIAS], 0.0) if has_speed else state[SPEED]
        state[ACCELERATION] = 0.0
    share = min(step / settings.memory, 1.0) if has_speed or track.confirmed else 1.0
    track.average_speed += share * (state[SPEED] - track.average_speed)
    # Ranges show the speed of a step ago.
    lag = 0.0 if has_speed else limits.hardest * min(step, 0.1)
    _note_least(track, least_place, least_speed, lag, settings)
    return fits


def fits_speed(track: Track, seen: Measurement, step: float, settings: Tuning) -> bool:
    """Whether there is a reported speed, and the track can have come to it."""
    error, variance = innovation(track.along, OF_REPORTED_SPEED, seen.speed, speed_variance(track, settings))
    limits = settings.limits
    return abs(error) < limits.speed_jump + limits.hardest * step + limits.gate * math.sqrt(variance)


def fits_range(track: Track, seen: Measurement, step: float, settings: Tuning) -> bool:
    """Whether the track can have come to this gap. `carry_on` has said where it should be."""
    covariance, limits = track.along.covariance, settings.limits
    variance = gap_variance(track, settings) + covariance[PLACE, PLACE] + covariance[SPEED, SPEED] * step**2
    return abs(seen.gap - track.gap) < 2.0 * limits.hardest * step**2 + limits.gate * math.sqrt(variance)


def carry_on(track: Track, frame: Frame) -> None:
    """Where it should be in this frame. Unseen, it goes on braking, but is not counted on to speed up."""
    state, age = track.along.state, frame.stamp - track.seen
    speed, braking = 0.0 if track.vanished else state[SPEED], max(-state[ACCELERATION], 0.0)
    moving = min(age, speed / braking) if braking > 0.0 else age
    track.speed = max(speed - braking * age, 0.0) if braking > 0.0 else speed
    track.gap = state[PLACE] + moving * (speed + track.speed) / 2.0 - frame.place


def gap_variance(track: Track, settings: Tuning) -> float:
    return _variance(track.gap_noise, settings.gap_noise, settings)


def speed_variance(track: Track, settings: Tuning) -> float:
    return _variance(track.speed_noise, settings.speed_noise, settings)


def _variance(noise: Noise, declared: float, settings: Tuning) -> float:
    return declared_or(declared, math.sqrt(noise.variance)) ** 2 + settings.limits.least_deviation**2


def _begin_noise(noise: Noise, variance: float, value: float) -> None:
    noise.variance, noise.samples, noise.value, noise.change, noise.step = variance, 2.0, value, 0.0, 0.0


def _take_in(
    track: Track, of: Weights, measured: float, variance: float, ago: float, settings: Tuning
) -> None:
    """An innovation beyond the gate, or two that are so together, is a manoeuvre that began `ago`."""
    error, total = innovation(track.along, of, measured, variance)
    deviations = error / math.sqrt(total)
    together = abs(deviations + track.last_innovation) / math.sqrt(2.0)
    excess = max(abs(deviations), together) / settings.limits.gate
    if excess > 1.0:
        widen(track.along, min(excess**2, settings.limits.hardest), (ago**2 / 2.0, ago, 1.0, 0.0))
    track.last_innovation = deviations
    correct(track.along, of, measured, variance)


def _take_range(
    track: Track, place: float, variance: float, has_speed: bool, stamp: float, settings: Tuning
) -> bool:
    """One jump is a step, as when the echo moves along the car. More of them the same way are a bias."""
    along, limits = track.along, settings.limits
    error, total = innovation(along, OF_PLACE, place, variance)
    fits = error**2 < limits.gate**2 * total
    if not fits:
        since = stamp - track.jumped_at
        if error * track.last_jump > 0.0 and since < limits.contradiction_time:
            # A bias grows slowly, but is given up at once.
            most = max(limits.bias_rate * since, -math.copysign(1.0, error) * along.state[BIAS])
            change = math.copysign(min(abs(error) / since, most), error)
            along.state[SPEED] += change
            along.state[BIAS] += has_speed * change
        track.last_jump, track.jumped_at = error, stamp
        widen(along, 100.0 * error**2, OF_PLACE)
    correct(along, OF_PLACE, place, variance)
    return fits


def _note_least(track: Track, place: float, speed: float, lag: float, settings: Tuning) -> None:
    """The least of what was measured, predicted and estimated, so that one false frame moves no limit on."""
    state, covariance = track.along.state, track.along.covariance
    track.speed_deviation = lag + settings.limits.speed_caution * math.sqrt(covariance[SPEED, SPEED])
    track.least_place = min(place, state[PLACE]) - math.sqrt(covariance[PLACE, PLACE])
    track.least_speed = min(speed, state[SPEED]) - track.speed_deviation

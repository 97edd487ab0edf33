"""One object's gap, speed and acceleration. Noise is measured, so that a clean signal is followed closely."""

import math

from bipm_mpc.macc.tracking.kalman import (
    add_sample,
    admit_change,
    correct_position,
    correct_speed,
    predict,
    start,
)
from bipm_mpc.macc.tracking.records import Detection, Frame, Sensor, Track
from bipm_mpc.solvers.jit.compiler import kernel

MAX_ACCELERATION = 10.0
_LEAST_NOISE = 0.02
_FIRST_ACCELERATION, _FIRST_BIAS = 0.4, 0.3
_FIRST_GAP_NOISE = 0.01  # of the distance
# With more noise than this we trade quickness for calm, and leave sudden changes to the test of surprises.
_POOR_SENSOR = 0.12
# In standard deviations: a surprise beyond this is a manoeuvre, and the filter opens up to follow it.
_MANOEUVRE = 3.5
_GAP_TIME, _SMOOTHING_TIME = 0.25, 0.4
_BIAS_NOISE = 0.006
# A radar slides its gap from one car to the next. So a bias that is not small must outlast that.
_SMALL_BIAS, _LONGEST_SLIDE = 1.0, 1.5


@kernel
def begin(track: Track, seen: Detection, sensor: Sensor, frame: Frame) -> None:
    sensor.started += 1
    track.number, track.key, track.born, track.seen = sensor.started, seen.key, frame.stamp, frame.stamp
    track.evidence, track.confirmed, track.vanished, track.dismissed = 1.0, False, False, False
    track.gap, track.measured_gap, track.odometer = seen.gap, seen.gap, frame.odometer
    track.measured_speed, track.step, track.speed_change, track.drift_change = seen.speed, 0.0, 0.0, 0.0
    track.earlier_acceleration = 0.0
    track.surprise = track.smoothed_speed = track.drift = track.gap_step = track.stepped_at = (
        track.biased_for
    ) = 0.0
    track.gap_noise.variance = max(sensor.gap_noise.variance, (_FIRST_GAP_NOISE * seen.gap) ** 2)
    track.gap_noise.samples = 1.0
    speed, variance = seen.speed, sensor.speed_noise.variance
    if math.isnan(speed):
        speed, variance = frame.speed, (3.0 + frame.speed) ** 2
    start(
        track.motion, frame.odometer + seen.gap, speed, gap_variance(track), variance, _FIRST_ACCELERATION**2
    )
    start(track.bias, 0.0, 0.0, gap_variance(track), (_FIRST_BIAS + abs(frame.speed) / 4.0) ** 2, 0.0)
    track.average_speed = speed


@kernel
def follow(track: Track, seen: Detection, sensor: Sensor, frame: Frame) -> None:
    step, travel = frame.stamp - track.seen, frame.odometer - track.odometer
    motion, before = track.motion, speed_by_gap(track)
    track.earlier_acceleration = motion.a
    if math.isnan(seen.speed):
        _measure_gap_noise(track, sensor, seen.gap - track.measured_gap + travel, step)
        _follow_range(track, frame.odometer + seen.gap, step, frame.lead_jerk)
        track.gap, reported = motion.x - frame.odometer, motion.v
    else:
        unexplained = seen.gap - track.measured_gap + travel - step * motion.v / 2.0
        _measure_speed_noise(track, sensor, seen.speed, step)
        _follow_speed(track, seen.speed, step, speed_variance(sensor), frame.lead_jerk)
        unexplained -= step * motion.v / 2.0
        _follow_drift(track, unexplained, step, speed_variance(sensor))
        _measure_gap_noise(track, sensor, unexplained, step)
        expected = track.gap + step * (before + speed_by_gap(track)) / 2.0 - travel
        track.gap = seen.gap + (expected - seen.gap) * math.exp(-step / _GAP_TIME)
        reported = seen.speed + correction(track)
        motion.x = frame.odometer + track.gap
    track.smoothed_speed -= (reported - track.smoothed_speed) * math.expm1(-step / _SMOOTHING_TIME)
    track.average_speed += (speed_of(track) - track.average_speed) * min(step / frame.memory, 1.0)
    if math.isnan(seen.speed) and not track.confirmed:
        track.average_speed = motion.v
    track.key, track.seen, track.odometer, track.step = seen.key, frame.stamp, frame.odometer, step
    track.measured_gap, track.measured_speed = seen.gap, seen.speed


@kernel
def speed_of(track: Track) -> float:
    return track.motion.v + correction(track)


@kernel
def speed_by_gap(track: Track) -> float:
    """The speed that predicts the gap, whether or not it is believed to be the car's."""
    return track.motion.v + track.bias.v if track.biased_for else speed_of(track)


@kernel
def correction(track: Track) -> float:
    """The gap's own change is the sounder signal, as far as it contradicts the speeds beyond doubt."""
    bias = track.bias
    beyond_doubt = min(max(abs(bias.v) / math.sqrt(bias.vv) - 2.0, 0.0) / 1.5, 1.0)
    believed = bias.v if track.biased_for > _LONGEST_SLIDE else min(max(bias.v, -_SMALL_BIAS), _SMALL_BIAS)
    return beyond_doubt * believed


@kernel
def carried_on(speed: float, acceleration: float, duration: float) -> tuple[float, float]:
    """The distance and the speed after `duration`. Braking ends at rest."""
    moving = min(duration, max(speed, 0.0) / -acceleration) if acceleration < 0.0 else duration
    reached = speed + acceleration * moving
    return moving * (speed + reached) / 2.0 + (duration - moving) * reached, reached


@kernel
def speed_variance(sensor: Sensor) -> float:
    return sensor.speed_noise.variance + _LEAST_NOISE**2


@kernel
def gap_variance(track: Track) -> float:
    return track.gap_noise.variance + _LEAST_NOISE**2


@kernel
def _bend(change: float, change_before: float, step: float, step_before: float) -> float:
    """A sample of the noise's variance from three evenly spaced values, or NaN. A trend adds nothing."""
    ratio = step / step_before if step_before else math.inf
    if not 0.4 < ratio < 2.5:
        return math.nan
    return (change - ratio * change_before) ** 2 / (1.0 + (1.0 + ratio) ** 2 + ratio**2)


@kernel
def _measure_speed_noise(track: Track, sensor: Sensor, measured: float, step: float) -> None:
    change = measured - track.measured_speed
    square = _bend(change, track.speed_change, step, track.step)
    if not math.isnan(square):
        add_sample(sensor.speed_noise, square)
    track.speed_change = change


@kernel
def _measure_gap_noise(track: Track, sensor: Sensor, change: float, step: float) -> None:
    square = _bend(change, track.drift_change, step, track.step)
    if not math.isnan(square):
        add_sample(track.gap_noise, square)
        add_sample(sensor.gap_noise, square)
    track.drift_change = change


@kernel
def _follow_speed(track: Track, measured: float, step: float, variance: float, lead_jerk: float) -> None:
    motion = track.motion
    predict(motion, step, 0.0, lead_jerk**2 / (1.0 + variance / _POOR_SENSOR**2))
    _note_surprise(track, (measured - motion.v) / math.sqrt(motion.vv + variance), step)
    correct_speed(motion, measured, variance)
    _keep_possible(track, measured)


@kernel
def _follow_range(track: Track, position: float, step: float, lead_jerk: float) -> None:
    motion, variance = track.motion, gap_variance(track)
    predict(motion, step, 0.0, lead_jerk**2 / (4.0 + variance / _POOR_SENSOR**2))
    _note_surprise(track, (position - motion.x) / math.sqrt(motion.xx + variance), 3.0 * step)
    correct_position(motion, position, variance)
    _keep_possible(track, motion.v)


@kernel
def _note_surprise(track: Track, surprise: float, ago: float) -> None:
    """Two surprises the same way are evidence that neither is alone."""
    evidence = max(abs(surprise), abs(surprise + track.surprise) / math.sqrt(2.0))
    if evidence > _MANOEUVRE:
        admit_change(track.motion, ago, 0.0, min((evidence / _MANOEUVRE) ** 2, 10.0))
    track.surprise = surprise


@kernel
def _keep_possible(track: Track, measured_speed: float) -> None:
    motion = track.motion
    motion.a = min(max(motion.a, -MAX_ACCELERATION), MAX_ACCELERATION)
    if speed_of(track) < 0.0 and motion.a < 0.0:
        # A braking car stops at rest; without this the filter would ring, and predict that it sets off.
        motion.v, motion.a = min(measured_speed, -correction(track)), 0.0


@kernel
def _follow_drift(track: Track, change: float, step: float, speed_noise: float) -> None:
    """One surprise is a step in the gap, as when the echo moves along the car. More of them are a bias."""
    bias, variance = track.bias, gap_variance(track)
    track.drift += change
    predict(bias, step, _BIAS_NOISE, 0.0)
    bias.xx += speed_noise * step**2
    innovation, since = track.drift - bias.x, track.seen + step - track.stepped_at
    if innovation**2 > _MANOEUVRE**2 * (bias.xx + variance):
        if since < _LONGEST_SLIDE and track.gap_step * innovation > 0.0:
            admit_change(bias, since, 4.0 * (innovation / since) ** 2, 0.0)
        else:
            bias.xx += 100.0 * innovation**2
        track.stepped_at, track.gap_step = track.seen + step, innovation
    correct_position(bias, track.drift, variance)

    # The change itself must bear the bias out, since the filter lags when a slide ends.
    borne_out = math.copysign(change, change * bias.v) + 3.0 * math.sqrt(variance) > 0.3 * abs(bias.v) * step
    lasts = borne_out and abs(bias.v) > max(_SMALL_BIAS, 2.0 * math.sqrt(bias.vv))
    track.biased_for = min(
        max(track.biased_for + (step if lasts else -3.0 * step), 0.0), 2.0 * _LONGEST_SLIDE
    )

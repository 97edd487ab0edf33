"""The lead's gap, speed and acceleration from noisy messages, begun afresh for each new target."""

import math
from typing import NamedTuple

from bipm_mpc.macc.estimation.kalman import SpeedFilter
from bipm_mpc.macc.sections import SharedParams
from bipm_mpc.macc.signals import Lead

_FIRST_SPEED_NOISE, _LEAST_SPEED_NOISE = 0.15, 0.02
_FIRST_ACCELERATION = 0.4
# With more noise than this we trade quickness for calm, and leave sudden changes to the test below.
_POOR_SENSOR = 0.12
# In standard deviations: a surprise beyond this is a manoeuvre, and the filter opens up to follow it.
_MANOEUVRE = 3.5
_MANOEUVRE_VARIANCE = 1.0
# One car's speed changes by no more than this at once, and no faster than this.
_SPEED_JUMP, _MAX_ACCELERATION = 1.5, 10.0
_GAP_TIME, _SMOOTHING_TIME = 0.25, 0.4
# In standard deviations of one message: what noise alone all but never gives, filtered and smoothed.
_CLEAR_OF_NOISE, _CLEAR_OF_SMOOTHED_NOISE = 5.5, 2.0


class LeadMotion(NamedTuple):
    gap: float
    speed: float
    acceleration: float
    average_speed: float


class _Noise:
    """A running variance, in which the first guess counts as a few samples."""

    def __init__(self, deviation: float) -> None:
        self.variance = deviation**2
        self._samples = 4

    def add(self, square: float) -> None:
        self._samples = min(self._samples + 1, 40)
        self.variance += (square - self.variance) / self._samples


class Track:
    """One car. The sensor's noise is measured as it goes, so that a clean signal is followed closely."""

    def __init__(self, lead: Lead, own_speed: float, speed_noise: _Noise, gap_noise: _Noise) -> None:
        self.message = lead
        self.surprise = 0.0
        self._before: Lead | None = None
        self._gap, self._own_speed, self._average_speed = lead.gap, own_speed, lead.speed
        self._smoothed_speed = 0.0
        self._speed_noise, self._gap_noise = speed_noise, gap_noise
        self._filter = SpeedFilter(lead.speed, 0.0, speed_noise.variance, _FIRST_ACCELERATION**2)

    @property
    def speed_noise(self) -> float:
        return math.sqrt(self._speed_noise.variance + _LEAST_SPEED_NOISE**2)

    def is_faster_than(self, speed: float) -> bool:
        """Whether that is beyond doubt: at once on a clean signal, and a little later on a noisy one."""
        noise = self.speed_noise
        at_once = self._filter.speed > max(speed, _CLEAR_OF_NOISE * noise)
        return at_once or min(self._smoothed_speed, self._filter.speed + noise) > max(
            speed, _CLEAR_OF_SMOOTHED_NOISE * noise
        )

    def motion_at(self, time: float, own_speed: float, acceleration: float | None = None) -> LeadMotion:
        """Carried forward from the last message, at the estimated acceleration or the one given."""
        speed, age = self._filter.speed, time - self.message.stamp
        if acceleration is None:
            acceleration = self._filter.acceleration
        moving = min(age, max(speed, 0.0) / -acceleration) if acceleration < 0.0 else age
        reached = speed + acceleration * moving
        travel = moving * (speed + reached) / 2.0 + (age - moving) * reached
        gap = self._gap + travel - age * (self._own_speed + own_speed) / 2.0
        return LeadMotion(gap, reached, acceleration, self._average_speed)

    def update(self, lead: Lead, own_speed: float, params: SharedParams) -> bool:
        """Take in the message, unless it is of another car."""
        step = lead.stamp - self.message.stamp
        if not self._is_same_car(lead, own_speed, step, params.estimator.target_jump):
            return False
        self._measure_speed_noise(lead, step)
        before = self._filter.speed
        self._follow_speed(lead.speed, step, params.estimator.lead_jerk)
        speed = self._filter.speed

        expected = self._gap + step * (before + speed - self._own_speed - own_speed) / 2.0
        self._gap_noise.add((lead.gap - expected) ** 2)
        self._gap = lead.gap + (expected - lead.gap) * math.exp(-step / _GAP_TIME)
        self._smoothed_speed -= (lead.speed - self._smoothed_speed) * math.expm1(-step / _SMOOTHING_TIME)
        self._average_speed += (speed - self._average_speed) * min(step / params.prediction.memory, 1.0)
        self._before, self.message, self._own_speed = self.message, lead, own_speed
        return True

    def _is_same_car(self, lead: Lead, own_speed: float, step: float, target_jump: float) -> bool:
        ids = (lead.track_id, self.message.track_id)
        if None not in ids and ids[0] != ids[1]:
            return False
        gap_jump = abs(lead.gap - self.motion_at(lead.stamp, own_speed).gap)
        gap_room = target_jump + 3.0 * math.sqrt(self._gap_noise.variance) + _MAX_ACCELERATION * step**2 / 2.0
        speed_room = _SPEED_JUMP + 3.0 * self.speed_noise + _MAX_ACCELERATION * step
        return gap_jump <= gap_room and abs(lead.speed - self._filter.speed) <= speed_room

    def _measure_speed_noise(self, lead: Lead, step: float) -> None:
        """From the bend in three evenly spaced messages, which steady acceleration does not cause."""
        if self._before is not None:
            last = self.message
            ratio = step / (last.stamp - self._before.stamp)
            if 0.6 < ratio < 1.6:
                bend = lead.speed - last.speed - ratio * (last.speed - self._before.speed)
                self._speed_noise.add(bend**2 / (1.0 + (1.0 + ratio) ** 2 + ratio**2))

    def _follow_speed(self, measured: float, step: float, lead_jerk: float) -> None:
        state, variance = self._filter, self.speed_noise**2
        state.speed += step * state.acceleration
        state.spread(step, 0.0, lead_jerk**2 / (1.0 + variance / _POOR_SENSOR**2))
        before, self.surprise = (
            self.surprise,
            (measured - state.speed) / math.sqrt(state.speed_variance + variance),
        )
        # Two surprises the same way are evidence that neither is alone.
        evidence = max(abs(self.surprise), abs(self.surprise + before) / math.sqrt(2.0))
        if evidence > _MANOEUVRE:
            extra = _MANOEUVRE_VARIANCE * min((evidence / _MANOEUVRE) ** 2, 10.0)
            state.acceleration_variance += extra
            state.covariance += extra * step
            state.speed_variance += extra * step**2
        state.correct(measured, variance)
        state.acceleration = min(max(state.acceleration, -_MAX_ACCELERATION), _MAX_ACCELERATION)
        if state.speed < 0.0 and state.acceleration < 0.0:
            # A braking car stops at rest; without this the filter would ring, and predict that it sets off.
            state.speed, state.acceleration = min(measured, 0.0), 0.0


class LeadEstimator:
    """`track` is None on a clear road, and a new object for each new target."""

    def __init__(self) -> None:
        self.track: Track | None = None
        self._speed_noise, self._gap_noise = _Noise(_FIRST_SPEED_NOISE), _Noise(0.0)

    def update(self, lead: Lead, own_speed: float, params: SharedParams) -> None:
        if lead.gap == math.inf:
            self.track = None
        elif self.track is None or not self.track.update(lead, own_speed, params):
            self.track = Track(lead, own_speed, self._speed_noise, self._gap_noise)

"""The future speeds of what is ahead: from its own motion, then the car ahead of it, then what it tells us.

There are two forecasts. The expected one shapes the cost, and the cautious one guards the safe gap.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.macc.belief import Target
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.planning.road.second_car_gains import GAINS, TIMES
from bipm_mpc.macc.scene import Array
from bipm_mpc.sections.road import PredictionParams
from bipm_mpc.solvers.jit.compiled import compiled, zeroed
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.second_core import compiled_once

# Below this speed a lead is more likely to be stopping or setting off than riding a wave.
_ROLLING_SPEED = 8.0
_REVERSING_TIME = 7.0  # s for which a car that comes toward us is expected to go on
# The lead answers to a car within this time gap and two car lengths, and not at all to one twice as far.
_FOLLOWING_TIME = 3.5
# The cues are cut to about the range of the recordings.
_MOST_SPEED, _MOST_ACCELERATION, _MOST_AVERAGE = 4.0, 3.0, 1.5
# The most by which what we are told may move the acceleration that we measure, and any speed that we expect.
_MOST_ADVANCE, _MOST_REVISION = 2.0, 3.0
# Trust falls to nothing between these RMS differences from what we measure, taken over this time.
_AGREEING, _CONTRADICTING, _AGREEMENT_TIME = 0.5, 1.0, 3.0
# A difference that lasts this long is an offset, as from a slope under an accelerometer.
_OFFSET_TIME = 8.0


class LeadMotion(NamedTuple):
    speed: float
    acceleration: float
    average_speed: float
    reverses: bool


Car = tuple[Target, LeadMotion]


class Foresight:
    """Nothing here raises a cautious speed above what a car's own measured motion gives."""

    def __init__(self, params: SharedParams, times: Array) -> None:
        self._times, self._told_weight = times, params.prediction.told_weight
        self._prediction, self._second_car = (
            RoadPrediction(params.prediction, times),
            SecondCar(params, times),
        )
        self.records: dict[float, ToldRecord] = {}

    def speeds(
        self, cars: Sequence[Car], plans: Mapping[float, Array | None], stamp: float, elapsed: float
    ) -> list[tuple[Array, Array]]:
        """The expected and the cautious, for cars seen at `stamp`, `elapsed` before our plan starts."""
        before, self.records = self.records, {}
        forecasts: list[tuple[Array, Array]] = []
        beyond: list[Car] = []
        for target, motion in reversed(cars):
            plan, trust, advance = plans.get(target.number), 0.0, 0.0
            if record := weigh_told(target, plan, stamp, before.get(target.number)):
                self.records[target.number] = record
                trust, advance = self._told_weight * record.trust, self._told_weight * record.advance
            expected, cautious = self._prediction.speeds(motion, advance)
            car = target, motion._replace(acceleration=motion.acceleration + advance) if advance else motion
            if beyond:
                expected = self._second_car.revised(expected, car, beyond)
            if trust and plan is not None and not motion.reverses:
                expected = as_planned(expected, plan, self._times + elapsed, trust)
            forecasts.insert(0, (expected, cautious))
            beyond.insert(0, car)
        return forecasts


class _Habits(NamedTuple):
    """These of `PredictionParams`, for the kernels."""

    speed_up_time: float
    slow_down_time: float
    cautious_time: float
    return_time: float
    regained_share: float
    hard_braking: float


class RoadPrediction:
    """The forecasts from a car's own motion."""

    def __init__(self, params: PredictionParams, times: Array) -> None:
        self._habits = _Habits._make(getattr(params, name) for name in _Habits._fields)
        self._times, self._forecast = np.array(times, dtype=np.float64), _machine_code()[0]

    def speeds(self, lead: LeadMotion, advance: float = 0.0) -> tuple[Array, Array]:
        """The expected and the cautious. `advance` is a further acceleration that we are only told of."""
        expected, cautious = np.empty(len(self._times)), np.empty(len(self._times))
        self._forecast(expected, cautious, self._times, lead, advance, self._habits)
        return expected, cautious


def _forecast(
    expected: Any, cautious: Any, times: Any, lead: LeadMotion, advance: float, habits: _Habits
) -> None:
    told = lead.acceleration + advance
    for i, time in enumerate(times):
        if lead.reverses:
            expected[i] = cautious[i] = lead.speed * math.exp(-((time / _REVERSING_TIME) ** 2))
        else:
            expected[i] = max(lead.speed + _expected_gain(time, lead, told, habits), 0.0)
            gain = _cautious_gain(time, min(lead.acceleration, told), habits)
            cautious[i] = max(lead.speed + gain, 0.0)


@kernel
def _expected_gain(time: float, lead: LeadMotion, acceleration: float, habits: _Habits) -> float:
    """The acceleration fades, and the speed drifts back to its recent average, as in a traffic wave."""
    to_average = (lead.average_speed - lead.speed) * min(max(lead.speed / _ROLLING_SPEED, 0.0), 1.0)
    if to_average > 0.0:
        to_average *= habits.regained_share
    fade_time = habits.speed_up_time if acceleration > 0.0 else habits.slow_down_time
    return acceleration * _faded(time, fade_time) - to_average * math.expm1(-time / habits.return_time)


@kernel
def _cautious_gain(time: float, acceleration: float, habits: _Habits) -> float:
    """A mild change soon ends. Braking lasts the longer, the harder it is."""
    severity = 2.0 * min(acceleration, 0.0) / habits.hard_braking
    return acceleration * _faded(time, habits.cautious_time * (1.0 + severity**2))


@kernel
def _faded(time: float, fade_time: float) -> float:
    """The speed gained from a unit acceleration that fades exponentially."""
    return -fade_time * math.expm1(-time / fade_time)


@compiled_once
def _machine_code() -> tuple[Callable[..., None], ...]:
    row, table, car = np.zeros(2), np.zeros((2, 2)), LeadMotion(0.0, 0.0, 0.0, False)
    return (
        compiled(_forecast, row, row, row, car, 0.0, zeroed(_Habits)),
        compiled(_revise, row, table, car, car, 0.0),
    )


@kernel
def cues(lead: LeadMotion, second: LeadMotion) -> tuple[float, ...]:
    """In the order of the rows of `GAINS`. All are zero in steady traffic."""
    own, ahead = _cut(lead.acceleration, _MOST_ACCELERATION), _cut(second.acceleration, _MOST_ACCELERATION)
    surge = _cut(lead.speed - lead.average_speed, _MOST_SPEED)
    return (
        _cut(second.speed - lead.speed, _MOST_SPEED),
        ahead - own,
        _cut(second.average_speed - lead.average_speed, _MOST_AVERAGE),  # how far their gap has opened
        min(ahead, 0.0),
        own,
        min(own, 0.0),
        surge,
        min(surge, 0.0),
    )


class SecondCar:
    def __init__(self, params: SharedParams, times: Array) -> None:
        self._car_length = params.objects.car_length
        gains = np.array([np.interp(times, TIMES, row) for row in GAINS])
        self._gains = params.prediction.second_car_weight * gains
        self._revise = _machine_code()[1]

    def revised(self, speeds: Array, car: Car, beyond: Sequence[Car]) -> Array:
        """The expected `speeds` of a car, given the one that it follows."""
        target, motion = car
        if not _keeps_our_lane(target):
            return speeds
        for other, ahead in beyond:
            gap = other.gap - target.gap - self._car_length
            # Anything nearer is another echo of the same car.
            if gap > 0.0 and _keeps_our_lane(other):
                reach = 2.0 * self._car_length + _FOLLOWING_TIME * max(motion.speed, 0.0)
                if gap >= 2.0 * reach:
                    break
                revised = speeds.copy()
                self._revise(revised, self._gains, motion, ahead, min(2.0 - gap / reach, 1.0))
                return revised
        return speeds


def _revise(speeds: Any, gains: Any, lead: LeadMotion, second: LeadMotion, share: float) -> None:
    signs = cues(lead, second)
    for i in range(len(speeds)):
        for row, sign in enumerate(signs):
            speeds[i] += share * sign * gains[row, i]
        speeds[i] = max(speeds[i], 0.0)


def _keeps_our_lane(target: Target) -> bool:
    is_traffic = target.has_moved and target.direction >= 0.0
    return bool(is_traffic) and not target.start and target.end == math.inf


@kernel
def _cut(value: float, most: float) -> float:
    return min(max(value, -most), most)


class ToldRecord(NamedTuple):
    """One target's record. `trust` is from 0 to 1, and `advance` adds to its measured acceleration."""

    stamp: float
    offset: float
    mean_square: float
    trust: float = 0.0
    advance: float = 0.0


def weigh_told(
    target: Target, plan: Array | None, stamp: float, before: ToldRecord | None
) -> ToldRecord | None:
    """An honest teller is only a little ahead of what we measure. The record outlasts a silence."""
    told = target.told_acceleration if plan is None else plan.item(1) - plan.item(0)
    if not math.isfinite(told):
        return before and ToldRecord(stamp, before.offset, before.mean_square)
    difference = min(max(told - target.acceleration, -_MOST_ADVANCE), _MOST_ADVANCE)
    if before is None:
        return ToldRecord(stamp, 0.0, difference**2)
    step = max(stamp - before.stamp, 0.0)
    offset = before.offset + (difference - before.offset) * min(step / _OFFSET_TIME, 1.0)
    mean_square = before.mean_square + (difference**2 - before.mean_square) * min(step / _AGREEMENT_TIME, 1.0)
    trust = min(max((_CONTRADICTING - math.sqrt(mean_square)) / (_CONTRADICTING - _AGREEING), 0.0), 1.0)
    return ToldRecord(stamp, offset, mean_square, trust, trust * (difference - offset))


def as_planned(speeds: Array, plan: Array, times: Array, trust: float) -> Array:
    """The expected `speeds`, changing as the plan's do. `times` are theirs, from the plan's start."""
    planned = np.interp(times, np.arange(len(plan)), plan)
    revision = planned - speeds
    revision = np.minimum(np.maximum(revision - revision.item(0), -_MOST_REVISION), _MOST_REVISION)
    return np.maximum(speeds + trust * revision, 0.0)

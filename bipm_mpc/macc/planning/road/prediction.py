"""The future speeds of what is ahead: from its own motion, then the car ahead of it, then what it tells us.

There are two forecasts. The expected one shapes the cost, and the cautious one guards the safe gap.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bipm_mpc.macc.belief import Target
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.planning.road.second_car_gains import GAINS, TIMES
from bipm_mpc.macc.scene import Array, Table
from bipm_mpc.macc.situation import Situation
from bipm_mpc.sections.road import PredictionParams
from bipm_mpc.solvers.jit.structs import struct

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


@dataclass(slots=True)
class ToldRecord:
    """Of one target, once it `has_told`. `trust` is from 0 to 1, and `advance` adds to its acceleration."""

    has_told: bool
    stamp: float
    offset: float
    mean_square: float
    trust: float
    advance: float


@dataclass(slots=True)
class Heeded:
    """A target that the plan heeds, with its speed when the plan starts, and what we keep of it."""

    target: Target
    speed: float
    kept_share: float
    told: ToldRecord


@struct
class Foresight:
    """Nothing here raises a cautious speed above what a car's own measured motion gives."""

    _habits: PredictionParams
    _car_length: float
    _times: Array
    _gains: Table

    def __init__(self, params: SharedParams, times: Array) -> None:
        self._habits, self._car_length, self._times = params.prediction, params.objects.car_length, times
        gains = np.array([np.interp(times, TIMES, row) for row in GAINS])
        self._gains = params.prediction.second_car_weight * gains

    def fill(self, scene: Situation, cars: Sequence[Heeded], stamp: float) -> None:
        """The obstacles' speeds, for cars seen at `stamp`."""
        for row in range(len(cars) - 1, -1, -1):
            car, expected = cars[row], scene.expected_speeds[row]
            weigh_told(car.told, car.target, stamp)
            advance = self._habits.told_weight * car.told.advance
            forecast(expected, scene.cautious_speeds[row], self._times, _motion(car), advance, self._habits)
            if _keeps_our_lane(car.target):
                self._heed_second_car(expected, car, cars[row + 1 :])

    def follow_plans(
        self, scene: Situation, cars: Sequence[Heeded], plans: Mapping[float, Array], elapsed: float
    ) -> None:
        """Revise the expected speeds by the plans that were sent `elapsed` before ours starts."""
        for car, expected in zip(cars, scene.expected_speeds, strict=False):
            plan, trust = plans.get(car.target.number), self._habits.told_weight * car.told.trust
            if trust and plan is not None and not _motion(car).reverses:
                expected[:] = as_planned(expected, plan, self._times + elapsed, trust)

    def _heed_second_car(self, expected: Array, car: Heeded, beyond: Sequence[Heeded]) -> None:
        """Revise a car's speeds by the one that it follows."""
        for other in beyond:
            gap = other.target.gap - car.target.gap - self._car_length
            # Anything nearer is another echo of the same car.
            if gap > 0.0 and _keeps_our_lane(other.target):
                reach = 2.0 * self._car_length + _FOLLOWING_TIME * max(car.speed, 0.0)
                if gap < 2.0 * reach:
                    weight = self._habits.told_weight
                    signs = cues(_motion(car, weight), _motion(other, weight))
                    _revise(expected, self._gains, signs, min(2.0 - gap / reach, 1.0))
                return


def _motion(car: Heeded, told_weight: float = 0.0) -> LeadMotion:
    acceleration = car.target.acceleration + told_weight * car.told.advance
    return LeadMotion(car.speed, acceleration, car.target.average_speed, car.target.direction < 0.0)


def forecast(
    expected: Array, cautious: Array, times: Array, lead: LeadMotion, advance: float, habits: PredictionParams
) -> None:
    """From a car's own motion. `advance` is a further acceleration that we are only told of."""
    told = lead.acceleration + advance
    for i, time in enumerate(times):
        if lead.reverses:
            expected[i] = cautious[i] = lead.speed * math.exp(-((time / _REVERSING_TIME) ** 2))
        else:
            expected[i] = max(lead.speed + _expected_gain(time, lead, told, habits), 0.0)
            gain = _cautious_gain(time, min(lead.acceleration, told), habits)
            cautious[i] = max(lead.speed + gain, 0.0)


def _expected_gain(time: float, lead: LeadMotion, acceleration: float, habits: PredictionParams) -> float:
    """The acceleration fades, and the speed drifts back to its recent average, as in a traffic wave."""
    to_average = (lead.average_speed - lead.speed) * min(max(lead.speed / _ROLLING_SPEED, 0.0), 1.0)
    if to_average > 0.0:
        to_average *= habits.regained_share
    fade_time = habits.speed_up_time if acceleration > 0.0 else habits.slow_down_time
    return acceleration * _faded(time, fade_time) - to_average * math.expm1(-time / habits.return_time)


def _cautious_gain(time: float, acceleration: float, habits: PredictionParams) -> float:
    """A mild change soon ends. Braking lasts the longer, the harder it is."""
    severity = 2.0 * min(acceleration, 0.0) / habits.hard_braking
    return acceleration * _faded(time, habits.cautious_time * (1.0 + severity**2))


def _faded(time: float, fade_time: float) -> float:
    """The speed gained from a unit acceleration that fades exponentially."""
    return -fade_time * math.expm1(-time / fade_time)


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


def _revise(speeds: Array, gains: Table, signs: tuple[float, ...], share: float) -> None:
    for i in range(len(speeds)):
        for row, sign in enumerate(signs):
            speeds[i] += share * sign * gains[row, i]
        speeds[i] = max(speeds[i], 0.0)


def _keeps_our_lane(target: Target) -> bool:
    is_traffic = target.has_moved and target.direction >= 0.0
    return bool(is_traffic) and not target.start and target.end == math.inf


def _cut(value: float, most: float) -> float:
    return min(max(value, -most), most)


def weigh_told(record: ToldRecord, target: Target, stamp: float) -> None:
    """An honest teller is only a little ahead of what we measure. The record outlasts a silence."""
    step, record.stamp = max(stamp - record.stamp, 0.0), stamp
    record.trust = record.advance = 0.0
    if not math.isfinite(target.told_acceleration):
        return
    difference = _cut(target.told_acceleration - target.acceleration, _MOST_ADVANCE)
    if not record.has_told:
        record.has_told, record.offset, record.mean_square = True, 0.0, difference**2
        return
    record.offset += (difference - record.offset) * min(step / _OFFSET_TIME, 1.0)
    record.mean_square += (difference**2 - record.mean_square) * min(step / _AGREEMENT_TIME, 1.0)
    agreement = (_CONTRADICTING - math.sqrt(record.mean_square)) / (_CONTRADICTING - _AGREEING)
    record.trust = min(max(agreement, 0.0), 1.0)
    record.advance = record.trust * (difference - record.offset)


def as_planned(speeds: Array, plan: Array, times: Array, trust: float) -> Array:
    """The expected `speeds`, changing as the plan's do. `times` are theirs, from the plan's start."""
    planned = np.interp(times, np.arange(len(plan)), plan)
    revision = planned - speeds
    revision = np.minimum(np.maximum(revision - revision.item(0), -_MOST_REVISION), _MOST_REVISION)
    return np.maximum(speeds + trust * revision, 0.0)

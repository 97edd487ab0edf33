"""The lead's future speeds: an expected forecast and a cautious one."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.macc.scene import Array
from bipm_mpc.sections.road import PredictionParams
from bipm_mpc.solvers.jit.compiled import compiled, zeroed
from bipm_mpc.solvers.jit.compiler import kernel

# Below this speed a lead is more likely to be stopping or setting off than riding a wave.
_ROLLING_SPEED = 8.0
_REVERSING_TIME = 7.0  # s for which a car that comes toward us is expected to go on


class LeadMotion(NamedTuple):
    speed: float
    acceleration: float
    average_speed: float
    reverses: bool


class _Habits(NamedTuple):
    """These of `PredictionParams`, for the kernels."""

    speed_up_time: float
    slow_down_time: float
    cautious_time: float
    return_time: float
    regained_share: float
    hard_braking: float


class RoadPrediction:
    """The expected speeds shape the cost. The cautious ones guard the safe gap."""

    def __init__(self, params: PredictionParams, times: Array) -> None:
        self._habits = _Habits._make(getattr(params, name) for name in _Habits._fields)
        self._times, self._forecast = np.array(times, dtype=np.float64), _machine_code()

    def speeds(self, lead: LeadMotion, news: float = 0.0) -> tuple[Array, Array]:
        """The expected and the cautious. `news` is a further acceleration that we are only told of."""
        expected, cautious = np.empty(len(self._times)), np.empty(len(self._times))
        self._forecast(expected, cautious, self._times, lead, news, self._habits)
        return expected, cautious


def _forecast(
    expected: Any, cautious: Any, times: Any, lead: LeadMotion, news: float, habits: _Habits
) -> None:
    told = lead.acceleration + news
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


@cache
def _machine_code() -> Callable[..., None]:
    row = np.zeros(2)
    return compiled(_forecast, row, row, row, LeadMotion(0.0, 0.0, 0.0, False), 0.0, zeroed(_Habits))

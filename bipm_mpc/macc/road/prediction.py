"""The lead's future speeds: an expected forecast and a cautious one."""

from typing import NamedTuple

import numpy as np

from bipm_mpc.macc.scene import Array
from bipm_mpc.params.road import PredictionParams

# Below this speed a lead is more likely to be stopping or setting off than riding a wave.
_ROLLING_SPEED = 8.0
_REVERSING_TIME = 7.0  # s for which a car that comes toward us is expected to go on


class LeadMotion(NamedTuple):
    speed: float
    acceleration: float
    average_speed: float
    reverses: bool


class RoadPrediction:
    """The expected speeds shape the cost. The cautious ones guard the safe gap."""

    def __init__(self, params: PredictionParams, times: Array) -> None:
        self._params = params
        self._times = times
        self._speeding_up = _faded(times, params.speed_up_time)
        self._slowing = _faded(times, params.slow_down_time)
        self._cautious = _faded(times, params.cautious_time)
        self._backing = np.exp(-((times / _REVERSING_TIME) ** 2))
        self._return = _faded(times, params.return_time) / params.return_time

    def speeds(self, lead: LeadMotion, news: float = 0.0) -> tuple[Array, Array]:
        """The expected and the cautious. `news` is a further acceleration that we are only told of."""
        if lead.reverses:
            backing = lead.speed * self._backing
            return backing, backing
        cautious = self._cautious_speeds(lead)
        if news:
            lead = lead._replace(acceleration=lead.acceleration + news)
            cautious = np.minimum(cautious, self._cautious_speeds(lead))
        return self._expected(lead), cautious

    def _expected(self, lead: LeadMotion) -> Array:
        """The acceleration fades, and the speed drifts back to its recent average, as in a traffic wave."""
        to_average = (lead.average_speed - lead.speed) * min(max(lead.speed / _ROLLING_SPEED, 0.0), 1.0)
        if to_average > 0.0:
            to_average *= self._params.regained_share
        fade = self._speeding_up if lead.acceleration > 0.0 else self._slowing
        return np.maximum(lead.speed + lead.acceleration * fade + to_average * self._return, 0.0)

    def _cautious_speeds(self, lead: LeadMotion) -> Array:
        """A mild change soon ends. Braking lasts the longer, the harder it is."""
        if lead.acceleration >= 0.0:
            fade = self._cautious
        else:
            severity = 2.0 * lead.acceleration / self._params.hard_braking
            fade = _faded(self._times, self._params.cautious_time * (1.0 + severity**2))
        return np.maximum(lead.speed + lead.acceleration * fade, 0.0)


def _faded(times: Array, fade_time: float) -> Array:
    """The speed gained from a unit acceleration that fades exponentially."""
    return -fade_time * np.expm1(times / -fade_time)

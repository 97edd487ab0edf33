"""What the car ahead of the lead adds to the lead's expected speeds."""

import math
from collections.abc import Sequence

import numpy as np

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.planning.road.prediction import LeadMotion
from bipm_mpc.macc.planning.road.second_car_gains import GAINS, TIMES
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.tracking.records import Target

Car = tuple[Target, LeadMotion]

# The lead answers to a car within this time gap and two car lengths, and not at all to one twice as far.
_FOLLOWING_TIME = 3.5
# The cues are cut to about the range of the recordings.
_MOST_SPEED, _MOST_ACCELERATION, _MOST_AVERAGE = 4.0, 3.0, 1.5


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
                share = min(2.0 - gap / reach, 1.0)
                return np.maximum(speeds + share * np.dot(cues(motion, ahead), self._gains), 0.0)
        return speeds


def _keeps_our_lane(target: Target) -> bool:
    is_traffic = target.confirmed and target.has_moved and target.direction >= 0.0
    return bool(is_traffic) and not target.start and target.end == math.inf


def _cut(value: float, most: float) -> float:
    return min(max(value, -most), most)

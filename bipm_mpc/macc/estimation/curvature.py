"""How our path bends, from the yaw rate."""

import math

_YAW_RATE_NOISE = 0.003
_FIRST_DEVIATION, _LEAST_DEVIATION = 2e-4, 4e-5
_CHANGE_PER_METRE = 4e-11  # variance
_SURPRISE = 3.0
_STEADY_TIME = 2.0
_LEAST_SPEED = 0.05


class CurvatureFilter:
    """A Kalman filter that opens up on a sudden change. A curvature that keeps changing foretells little."""

    def __init__(self) -> None:
        self.value = self._average = self._unrest = 0.0
        self._variance = _FIRST_DEVIATION**2
        self._started = False

    @property
    def doubt(self) -> float:
        """The standard deviation of the mean curvature ahead."""
        return math.sqrt(_LEAST_DEVIATION**2 + (self._variance + self._unrest if self._started else 0.0))

    def update(self, step: float, speed: float, yaw_rate: float) -> None:
        if speed < _LEAST_SPEED:
            return
        noise, innovation = (_YAW_RATE_NOISE / speed) ** 2, yaw_rate / speed - self.value
        self._variance += _CHANGE_PER_METRE * speed * step
        if innovation**2 > _SURPRISE**2 * (self._variance + noise):
            self._variance += innovation**2
        gain = self._variance / (self._variance + noise)
        self.value += gain * innovation
        self._variance *= 1.0 - gain
        blend = min(step / _STEADY_TIME, 1.0) if self._started else 1.0
        self._average += (self.value - self._average) * blend
        self._unrest += ((self.value - self._average) ** 2 - self._unrest) * min(4.0 * blend, 1.0)
        self._started = True

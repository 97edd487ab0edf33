"""How our path bends, from the yaw rate."""

import math

from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.macc.tracking.kalman import Noise, measure_noise
from bipm_mpc.solvers.jit.structs import struct


@struct
class CurvatureFilter:
    """A Kalman filter that opens up on a sudden change. A curvature that keeps changing foretells little.

    `deviation` is the standard deviation of the mean curvature ahead.
    """

    value: float
    deviation: float
    is_known: bool
    _variance: float
    _average: float
    _unrest: float
    _unheard_for: float
    _noise: Noise

    def __init__(self, limits: Thresholds) -> None:
        self._noise = Noise(0.0, 2.0, math.nan)
        self._forget(limits)

    def _forget(self, limits: Thresholds) -> None:
        self.value = self._average = self._unrest = self._unheard_for = 0.0
        self.deviation, self._variance = limits.least_curvature_deviation, limits.wrong_bend**2
        self.is_known = False

    def miss(self, step: float, limits: Thresholds) -> None:
        """Without a yaw rate, a bend is not taken to go on for ever."""
        self._unheard_for += step
        if self._unheard_for > limits.committed_time:
            self._forget(limits)

    def update(self, step: float, speed: float, yaw_rate: float, limits: Thresholds) -> None:
        self._unheard_for = 0.0
        measure_noise(self._noise, yaw_rate, step, limits.signal_memory)
        if speed < limits.speed_deviation:
            return
        noise = max(limits.yaw_rate_deviation**2, self._noise.variance) / speed**2
        innovation = yaw_rate / speed - self.value
        self._variance += limits.curvature_noise * speed * step
        if innovation**2 > (limits.gate - 0.5) ** 2 * (self._variance + noise):
            self._variance += innovation**2
        gain = self._variance / (self._variance + noise)
        self.value += gain * innovation
        self._variance *= 1.0 - gain
        blend = min(step / limits.steady_time, 1.0) if self.is_known else 1.0
        self._average += (self.value - self._average) * blend
        self._unrest += ((self.value - self._average) ** 2 - self._unrest) * min(4.0 * blend, 1.0)
        self.deviation = math.sqrt(limits.least_curvature_deviation**2 + self._variance + self._unrest)
        self.is_known = True

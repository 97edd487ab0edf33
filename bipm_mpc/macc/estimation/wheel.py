"""What kind of speed sensor this is, learnt from its readings."""

import math

from bipm_mpc.macc.estimation.repeats import Repeats
from bipm_mpc.macc.tracking.kalman import Noise, add_sample

_HIGHEST_FLOOR, _COARSEST_QUANTUM = 1.0, 0.5
_ACCELERATION_TIME = 0.15
# Noise takes even an unsigned speed a little below 0.
_SURELY_NEGATIVE = 0.2


class WheelSensor:
    """It may read 0 below `floor`, read in steps of `quantum`, and give no sign.

    `acceleration` is that of the readings alone, whatever the forces. `trend` is as much of it as the
    last two changes both show, which one step of a coarse sensor does not.
    """

    def __init__(self) -> None:
        self.reading = math.nan
        self.change = self.acceleration = self.trend = self.quantum = 0.0
        self.floor = _HIGHEST_FLOOR
        self.is_signed = False
        self.repeats = Repeats()
        self._noise = Noise(0.02**2)

    @property
    def noise(self) -> float:
        return math.sqrt(self._noise.variance)

    def update(self, reading: float, step: float) -> None:
        last, change_before, self.reading = self.reading, self.change, reading
        self.repeats.update(reading)
        self.is_signed |= reading < -_SURELY_NEGATIVE - 3.0 * self.noise
        if reading:
            self.floor = min(self.floor, abs(reading))
        if math.isnan(last) or step <= 0.0:
            return
        change = self.change = reading - last
        self.trend = min(change, change_before, key=abs) / step if change * change_before > 0.0 else 0.0
        if change and reading and last:
            self.quantum = min(self.quantum or _COARSEST_QUANTUM, abs(change))
        if bool(reading) == bool(last):
            self.acceleration -= (change / step - self.acceleration) * math.expm1(-step / _ACCELERATION_TIME)
            # Bounded, so that a jump or a jerk does not pass for noise.
            add_sample(
                self._noise, min((change - change_before) ** 2 / 6.0, 16.0 * self._noise.variance + 1e-4)
            )

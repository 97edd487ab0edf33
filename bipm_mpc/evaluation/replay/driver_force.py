"""The force that moved a recorded car, where the recording has no commands."""

import math

from bipm_mpc.macc.signals import Ego
from bipm_mpc.macc.vehicle import VehicleModel

_SMOOTHING = 0.5  # s
_LONGEST_STEP = 1.0  # s


class DriverForce:
    """Told nothing, the controller would take the car's failure to obey it for a hill."""

    def __init__(self) -> None:
        self._last: Ego | None = None
        self._acceleration = 0.0

    def of(self, ego: Ego, vehicle: VehicleModel) -> float:
        """Traction less brake, from how the speed has been changing."""
        if not math.isfinite(ego.speed):
            return math.nan
        last, self._last = self._last, ego
        if last is not None and 0.0 < (step := ego.stamp - last.stamp) <= _LONGEST_STEP:
            measured = (ego.speed - last.speed) / step
            self._acceleration += (measured - self._acceleration) * -math.expm1(-step / _SMOOTHING)
        return vehicle.force_for(self._acceleration, ego.speed, ego.grade)

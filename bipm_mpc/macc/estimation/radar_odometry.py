"""Our own motion as the car ahead shows it: its speed, less the change of the gap."""

import math
from dataclasses import replace

from bipm_mpc.macc.tracking.kalman import Motion, correct_position, predict
from bipm_mpc.macc.tracking.records import Target

_SPEED_NOISE = 0.1
# The travel is good to within this, besides the gap's noise, and this for each second.
_ERROR, _DRIFT = 0.005, 0.05


class RadarOdometry:
    """It follows one target, from when it is made. `gained` is the speed that the forces have added.

    The gap alone says whether we move. Its lag would pass for a climb, so the forces help say how fast.
    """

    def __init__(self, stamp: float, odometer: float, gained: float, target: Target) -> None:
        self.number, self._stamp = target.number, stamp
        self._position = self._start = odometer - target.drift
        self._seen = Motion(x=self._position, xx=target.gap_noise**2, vv=_SPEED_NOISE)
        self._aided = replace(self._seen)
        self._began, self._gap_noise, self._gained = stamp, target.gap_noise, gained

    def update(self, stamp: float, odometer: float, gained: float, target: Target) -> None:
        self._position, self._gap_noise = odometer - target.drift, target.gap_noise
        self._aided.v += gained - self._gained
        for motion in (self._seen, self._aided):
            predict(motion, stamp - self._stamp, _SPEED_NOISE, 0.0)
            correct_position(motion, self._position, target.gap_noise**2)
        self._stamp, self._gained = stamp, gained

    def start_over(self) -> None:
        self._start, self._began = self._position, self._stamp

    @property
    def travel(self) -> tuple[float, float]:
        """The distance since the start, and its standard deviation."""
        deviation = _ERROR + 1.5 * self._gap_noise + _DRIFT * (self._stamp - self._began)
        return self._position - self._start, deviation

    @property
    def speed(self) -> float | None:
        """None unless we are seen to move."""
        return self._aided.v if abs(self._seen.v) > 2.0 * math.sqrt(self._seen.vv) else None

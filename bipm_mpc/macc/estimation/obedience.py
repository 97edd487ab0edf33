"""Tells a hill from commands that are not obeyed.

A car that ignores its commands looks like a hill that grows as fast as we fight it. So of a hill that comes
on faster, or grows steeper, than a road can, only a little is believed until the car is seen to answer us.
"""

from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.solvers.jit.structs import struct


@struct
class Obedience:
    """`slope` is the unexplained acceleration to act on, positive as on a descent.

    `usual` is the last steady one.
    """

    slope: float
    usual: float
    obeys: bool
    _road: float
    _steady_for: float
    _steady_estimate: float  # as it was when it last moved
    _acceleration_then: float

    def __init__(self, slope: float) -> None:
        self.restart(slope)

    def restart(self, slope: float) -> None:
        self.slope = self._road = self.usual = slope
        self.obeys, self._steady_for = True, 0.0
        self._steady_estimate, self._acceleration_then = slope, 0.0

    def update(
        self,
        step: float,
        estimate: float,
        acceleration: float,
        speed: float,
        steep: float,
        limits: Thresholds,
    ) -> None:
        """`acceleration` is the car's own, and has the lag of the `estimate`. `steep` is a steep hill's.

        At a low `speed` every hill is believed, lest the car roll back. So is a sudden descent, lest it run.
        """
        self._steady_for += step
        if abs(estimate - self._steady_estimate) > limits.answer / 2.0:
            self._steady_estimate, self._acceleration_then, self._steady_for = estimate, acceleration, 0.0
        if self.obeys:
            road = estimate if speed < limits.highest_floor else self._road
            fastest = road - step * min(limits.hill_rate, limits.sag / max(speed, limits.crawl))
            self._road = min(max(estimate, fastest, min(road, -steep)), max(road, 1.5 * steep))
            self.obeys = abs(estimate - self._road) < limits.overruled
            if self._steady_for > limits.steady_time and speed > limits.highest_floor:
                self.usual = estimate
            self.slope = estimate if self.obeys else self.usual
        elif self.slope != self.usual or self._steady_for > limits.release_time:
            little, change = limits.hidden_climb, step * limits.hill_rate
            # A climb may have been a gate's braking, so its end is believed.
            believed = min(max(estimate, self.usual - little), max(self.usual + little, 0.0))
            self.slope = min(max(believed, self.slope - change), self.slope + change)
            answers = abs(acceleration - self._acceleration_then) > limits.answer
            is_slight = self.slope == estimate and self._steady_for > limits.steady_time
            if (answers and self._steady_for > limits.release_time) or is_slight:
                self.obeys, self._road, self._steady_for = True, estimate, 0.0

"""Tells a hill from commands that are not obeyed, by watching alone.

A car that ignores its commands looks like a hill that grows as fast as we fight it. So a hill that comes on
faster, or grows steeper, than a road can is set aside, until it goes away or the car is seen to answer us.
"""

from bipm_mpc.macc.thresholds import Thresholds


class Obedience:
    """`slope` is the unexplained acceleration to act on, positive as on a descent."""

    def __init__(self, slope: float) -> None:
        self.slope = self._road = self._usual = slope
        self.obeys = True
        self._since = 0.0, 0.0  # the estimate and the acceleration, when the estimate last changed

    def update(
        self,
        step: float,
        estimate: float,
        acceleration: float,
        can_judge: bool,
        steep: float,
        limits: Thresholds,
    ) -> None:
        """`acceleration` is the car's own, and has the lag of the `estimate`. `steep` is a steep hill's."""
        if self.obeys:
            if not can_judge:
                self._road = self._usual = estimate
            # A descent is believed at once, since to doubt it would let the car run.
            steepest, fastest = min(self._usual, -steep), self._road - limits.hill_rate * step
            self._road = min(max(estimate, fastest, steepest), max(self._usual, 1.5 * steep))
            self.obeys = abs(estimate - self._road) < limits.overruled
            if abs(estimate - self._since[0]) < limits.answer / 2.0:
                self._usual += (estimate - self._usual) * min(step / limits.leak_time, 1.0)
        elif (
            abs(estimate - self._usual) < limits.answer / 2.0
            or abs(acceleration - self._since[1]) > limits.answer
        ):
            self.obeys, self._road, self._usual = True, estimate, estimate
        if abs(estimate - self._since[0]) > limits.answer / 2.0:
            self._since = estimate, acceleration
        self.slope = estimate if self.obeys else self._usual

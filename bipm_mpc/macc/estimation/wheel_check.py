"""Whether the wheel speed can be believed, from the forces that act on the car."""

import math

from bipm_mpc.macc.estimation.wheel import WheelSensor

JUMPED = "ego speed jumped"
STUCK = "ego speed is stuck: the wheel speed does not answer the forces"
DEAD = "ego speed stays at 0 under traction: the wheel speed is dead, or the car is held"

# No force that we do not know of changes the speed by this much at once, and this fast.
_JUMP, _JUMP_RATE, _JUMP_SHARE = 0.8, 8.0, 0.25
# In m/s: what the car should have gained unseen, and how much of that by forces other than the steady ones.
_UNSEEN, _UNSEEN_BY_CHANGE = 1.5, 0.7
# A car's own brake hold may keep it for some seconds, so a reading of 0 is believed for longer.
_UNSEEN_FROM_REST = 7.5
_LEAK_TIME = 10.0


class WheelCheck:
    """While there is a `fault`, our speed must be reckoned from the forces.

    `unseen` is the speed that they should have added since the reading last changed, on the `slope` of then.
    """

    def __init__(self) -> None:
        self.fault = ""
        self.unseen = self.slope = 0.0
        self._by_change = self._steady = self._recent = 0.0

    def update(
        self, wheel: WheelSensor, step: float, expected: float, known: float, slope: float, allowed: float
    ) -> None:
        """`expected` is the speed by the forces, `known` their acceleration, and `slope` the rest.

        `allowed` is the speed that the car could reach unseen without harm.
        """
        error, reading = abs(abs(wheel.reading) - abs(expected)), wheel.reading
        if self.fault:
            error_before = abs(abs(reading - wheel.change) - abs(expected))
            came_back = error < error_before - _JUMP / 2.0 and error < _JUMP + abs(expected) / 3.0
            # At a crawl, a halved speed agrees as well as a sound one.
            if (came_back and abs(expected) > _JUMP) or (wheel.change and self.fault != JUMPED):
                self.forget(known, slope)
        elif min(error, abs(wheel.change)) > max(
            _JUMP + _JUMP_RATE * step + 6.0 * wheel.noise, _JUMP_SHARE * abs(expected)
        ):
            self.fault, self.unseen, self.slope = JUMPED, expected - reading, slope
        elif abs(reading) <= 3.0 * wheel.noise:
            self.unseen = max(self.unseen + step * (known + self.slope), 0.0)
            if self.unseen > min(_UNSEEN_FROM_REST, allowed + _UNSEEN):
                self.fault = DEAD
        elif wheel.change:
            self.forget(known - wheel.trend, slope)
        else:
            self._watch_repeat(wheel, step, known)

    def forget(self, steady: float, slope: float) -> None:
        """`steady` is the acceleration by the known forces at which the speed would stay as it is."""
        self.fault, self.slope, self._steady = "", slope, steady
        self.unseen = self._by_change = self._recent = 0.0

    def agrees(self, wheel: WheelSensor, expected: float) -> bool:
        return abs(abs(wheel.reading) - abs(expected)) < _JUMP

    def _watch_repeat(self, wheel: WheelSensor, step: float, known: float) -> None:
        """A speed that really is constant has the steady force, whatever we made of the slope."""
        leak = math.exp(-step / _LEAK_TIME)
        self.unseen += step * (known + self.slope)
        self._recent = leak * self._recent + step * (known + self.slope)
        self._by_change = leak * self._by_change + step * (known - self._steady)
        coarse = 3.0 * wheel.quantum
        unanswered = (
            abs(self._recent) > _UNSEEN + coarse and abs(self._by_change) > _UNSEEN_BY_CHANGE + coarse
        )
        if unanswered or wheel.repeats.is_incredible:
            self.fault = STUCK

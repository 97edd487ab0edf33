"""Which way the car has started to move, where the speed has no sign.

Each way is a hypothesis about the slope. More traction speeds a forward motion up and slows a backward one,
so only one of them predicts the readings. What stands ahead is a second witness.
"""

from bipm_mpc.macc.tracking.kalman import Motion, correct_speed, predict

# In twice the logarithm of the odds. A car is taken to go forward until it is shown not to.
_CONVINCING, _WITNESS_WEIGHT = 6.0, 12.0
_SPEED_NOISE = 0.003
_TIMING_ERROR = 0.1  # s by which the forces may be early or late
_SETTLED_SPEED, _SETTLED_TIME, _LONGEST_DOUBT = 3.0, 6.0, 1.2


class Direction:
    """It lasts from setting off until the next rest. `slope` is the unexplained acceleration."""

    def __init__(self, reading: float, slope: float, slope_variance: float, variance: float) -> None:
        self.sign = 1.0
        self._ways = {
            sign: Motion(v=sign * reading, a=slope, vv=variance, aa=slope_variance) for sign in (1.0, -1.0)
        }
        self._backward_odds = self._age = self._distance = 0.0
        self._last_push: float | None = None
        self._witness_odds = 0.0

    @property
    def is_settled(self) -> bool:
        return self._age > _SETTLED_TIME or abs(self._ways[self.sign].v) > _SETTLED_SPEED

    @property
    def is_in_doubt(self) -> bool:
        return self._age < _LONGEST_DOUBT and not self.is_proven

    @property
    def is_proven(self) -> bool:
        return self.sign < 0.0 or self._backward_odds + self._witness_odds <= -_CONVINCING

    @property
    def slope(self) -> float:
        return self._ways[self.sign].a

    def update(self, step: float, reading: float, variance: float, push: float, friction: float) -> None:
        """`push` is the known forward acceleration, and `friction` that which opposes any motion."""
        self._age += step
        self._distance += step * reading
        effort = push - friction
        mistimed = 0.0 if self._last_push is None else (_TIMING_ERROR * (effort - self._last_push)) ** 2
        self._last_push = effort
        for sign, way in self._ways.items():
            predict(way, step, _SPEED_NOISE + mistimed / step, 0.0)
            way.v += step * (push - sign * friction)
            self._backward_odds += sign * (sign * reading - way.v) ** 2 / (way.vv + variance)
            correct_speed(way, sign * reading, variance)
        odds = self._backward_odds + self._witness_odds
        self.sign = -1.0 if odds > (_CONVINCING if self.sign > 0.0 else 0.0) else 1.0

    def witness(self, travel: float, deviation: float) -> None:
        """How far the gap to a car ahead says that we have come since setting off."""
        odds = -4.0 * travel * self._distance / deviation**2
        # A lead speed that was made from our own bears out any forward motion, but cannot feign a rollback.
        self._witness_odds = min(max(odds, -_WITNESS_WEIGHT), _WITNESS_WEIGHT * (1.0 + self._distance) ** 2)

"""Tells commands that are not obeyed from a real hill.

A car that ignores its commands looks like a hill that grows as fast as the controller fights it. So when a
steep hill goes on growing, and yet does not carry the car away, our answer to it is eased on trial. A car
that obeys shows the hill at once, and gets the whole answer back. For any other the estimate is set aside.
"""

import math

_SUSPECT_FOR, _FADE_TIME, _TRIAL_TIME = 0.7, 1.5, 2.0
# Brakes are eased on trial only well beyond the limit, and traction never where the car could roll back.
_DESCENT_FACTOR, _LEAST_TRIAL_SPEED = 2.0, 3.0
_GROWING, _CARRIED_AWAY = 0.05, 0.1  # m/s³ and m/s²
_ANSWER = 0.45  # m/s
# A second lapse soon after takes longer to forgive, so that open-loop replay does not saw up and down.
_FIRST_PROBATION, _LONGEST_PROBATION, _FORGIVEN_AFTER = 3.0, 24.0, 60.0
_STEADY_BAND, _SPEED_CHANGE = 0.15, 0.5
_TREND_TIME = 0.7


class Obedience:
    """`share` is how much of the estimate to act on. It fades, so that the command does not jump."""

    def __init__(self) -> None:
        self.share = 1.0
        self._estimate = self._growth = self._acceleration = self._proven = 0.0
        self._speed: float | None = None
        self._suspect_for = self._steady_for = self._level = 0.0
        self._trial: tuple[float, float, float] | None = (
            None  # the speed, acceleration and estimate at its start
        )
        self._since, self._probation = _FORGIVEN_AFTER, _FIRST_PROBATION

    def update(self, step: float, estimate: float, limit: float, speed: float) -> None:
        """`estimate` is the unexplained acceleration, positive as on a descent."""
        blend = min(step / _TREND_TIME, 1.0)
        self._growth += ((estimate - self._estimate) / step - self._growth) * blend
        if self._speed is not None:
            self._acceleration += ((speed - self._speed) / step - self._acceleration) * blend
        self._estimate, self._speed = estimate, speed
        self._since += step
        if self._trial is None:
            self.share = min(self.share + step / _FADE_TIME, 1.0)
            self._watch(step, estimate, limit, speed)
        else:
            self.share = max(self.share - step / _FADE_TIME, 0.0)
            self._judge(step, estimate, limit, speed, *self._trial)

    def _watch(self, step: float, estimate: float, limit: float, speed: float) -> None:
        if abs(estimate) < limit:
            self._proven = self._suspect_for = 0.0
            return
        side = math.copysign(1.0, estimate)
        steep = abs(estimate) > max(limit * (_DESCENT_FACTOR if side > 0.0 else 1.0), self._proven)
        fought = side * self._growth > _GROWING and side * self._acceleration < _CARRIED_AWAY
        self._suspect_for = (
            self._suspect_for + step if steep and fought and speed > _LEAST_TRIAL_SPEED else 0.0
        )
        if self._suspect_for > _SUSPECT_FOR:
            again = self._since < _FORGIVEN_AFTER
            self._probation = min(2.0 * self._probation, _LONGEST_PROBATION) if again else _FIRST_PROBATION
            self._trial, self._since, self._suspect_for = (speed, self._acceleration, estimate), 0.0, 0.0

    def _judge(
        self,
        step: float,
        estimate: float,
        limit: float,
        speed: float,
        start: float,
        trend: float,
        hill: float,
    ) -> None:
        self._steady_for += step
        if abs(estimate - self._level) > _STEADY_BAND:
            self._level, self._steady_for = estimate, 0.0
        if self._since < _TRIAL_TIME:
            is_real = math.copysign(1.0, hill) * (speed - start - trend * self._since) > _ANSWER
        else:
            carried = math.copysign(1.0, estimate) * self._acceleration > _CARRIED_AWAY
            is_real = abs(estimate) > limit and carried and self._steady_for > _SUSPECT_FOR
        if is_real:
            self._trial, self.share, self._proven = None, 1.0, abs(estimate) + limit / 2.0
        elif (
            abs(estimate) < limit
            and self._steady_for > self._probation
            and abs(speed - start) > _SPEED_CHANGE
        ):
            self._trial, self._since = None, 0.0

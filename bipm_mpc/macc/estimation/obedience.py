"""Keeps the estimate of the unknown force from winding up while commands are not obeyed.

A car that ignores its commands looks like a hill that grows as fast as the controller fights it. A real
hill stops growing. So an estimate that passes any real hill is set aside, until the car has changed its
speed and the estimate has come to rest at a plausible value. A second lapse soon after takes longer
to forgive, so that open-loop replay does not saw up and down.
"""

_IMPLAUSIBLE_FOR = 0.7
_FIRST_PROBATION, _LONGEST_PROBATION = 3.0, 24.0
_FORGIVEN_AFTER = 60.0
_STEADY_BAND = 0.15
_SPEED_CHANGE = 0.5
_FADE_TIME = 1.5


class Obedience:
    """`share` fades between 1 and 0, so that the command never jumps."""

    def __init__(self) -> None:
        self.share = 1.0
        self._lost_at_speed: float | None = None
        self._trusted_for = _FORGIVEN_AFTER
        self._probation = _FIRST_PROBATION
        self._implausible_for = self._steady_for = self._level = 0.0

    def update(self, step: float, estimate: float, limit: float, speed: float) -> None:
        self._implausible_for = 0.0 if abs(estimate) < limit else self._implausible_for + step
        self._steady_for += step
        if self._implausible_for or abs(estimate - self._level) > _STEADY_BAND:
            self._level, self._steady_for = estimate, 0.0

        if self._lost_at_speed is None:
            self._trusted_for += step
            self.share = min(self.share + step / _FADE_TIME, 1.0)
            if self._implausible_for > _IMPLAUSIBLE_FOR:
                self._lose(speed)
        else:
            self.share = max(self.share - step / _FADE_TIME, 0.0)
            if self._steady_for > self._probation and abs(speed - self._lost_at_speed) > _SPEED_CHANGE:
                self._lost_at_speed = None

    def _lose(self, speed: float) -> None:
        again = self._trusted_for < _FORGIVEN_AFTER
        self._probation = min(2.0 * self._probation, _LONGEST_PROBATION) if again else _FIRST_PROBATION
        self._lost_at_speed, self._trusted_for = speed, 0.0

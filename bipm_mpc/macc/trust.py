"""Keeps the estimate of the unknown force from winding up while commands are not obeyed.

A car that ignores its commands looks like a hill that grows as fast as the controller fights it. A real
hill stops growing. So an estimate that passes any real hill is set aside, until the car has changed its
speed and the estimate has come to rest at a plausible value.
"""

_IMPLAUSIBLE_FOR = 0.7
_STEADY_FOR = 3.0
_STEADY_BAND = 0.15
_SPEED_CHANGE = 0.5
_FADE_TIME = 1.5


class Trust:
    def __init__(self) -> None:
        self.share = 1.0
        self._lost_at_speed: float | None = None
        self._level = 0.0
        self._time = 0.0

    def update(self, step: float, estimate: float, limit: float, speed: float) -> None:
        """`share` fades between 1 and 0, so that the command never jumps."""
        plausible = abs(estimate) < limit
        if self._lost_at_speed is None:
            self._time = 0.0 if plausible else self._time + step
            if self._time > _IMPLAUSIBLE_FOR:
                self._lost_at_speed, self._time = speed, 0.0
        elif plausible and abs(estimate - self._level) < _STEADY_BAND:
            self._time += step
            if self._time > _STEADY_FOR and abs(speed - self._lost_at_speed) > _SPEED_CHANGE:
                self._lost_at_speed, self._time = None, 0.0
        else:
            self._level, self._time = estimate, 0.0
        change = step / _FADE_TIME if self._lost_at_speed is None else -step / _FADE_TIME
        self.share = min(max(self.share + change, 0.0), 1.0)

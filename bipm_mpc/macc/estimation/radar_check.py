"""Whether the radar can be believed, from what must agree: the gap's change and the two speeds."""

from bipm_mpc.macc.estimation.detections import Detections
from bipm_mpc.macc.estimation.repeats import Repeats
from bipm_mpc.macc.tracking.records import Target
from bipm_mpc.macc.tracking.track import carried_on

FROZEN = "lead state is frozen: the radar repeats its values"
CONTRADICTED = "the gap's change contradicts the lead speed (radar) or the ego speed (wheels)"

# Closing that a repeated frame does not show. Slower than this is noise, and less than this is rounding.
_CLOSING_SPEED, _HIDDEN_DISTANCE = 0.2, 0.1
# A sensor is taken to round to this many metres until it shows a finer step.
_COARSEST_QUANTUM = 1.0
_FROZEN_DISTANCE, _FROZEN_SHARE_OF_GAP, _LEAST_FROZEN_TIME, _LONGEST_HIDDEN_TIME = 1.5, 0.1, 0.5, 5.0
# A tyre's radius, and latency that no stamp owns up to, explain this much of a contradiction.
_TOLERANCE, _SHARE_OF_SPEED, _LATENCY = 1.5, 0.1, 0.35
_CONTRADICTED_FOR, _AGREED_FOR = 2.0, 1.0
_TELLING_SPEED = 5.0


class FreezeCheck:
    """A frame whose gaps repeat although they must have changed is no news, and in time a fault.

    Its speeds need not repeat: they may be made of a frozen range rate and our own, live speed. But rounding
    repeats a gap too, so while the speeds change it takes more to show a freeze.
    """

    def __init__(self) -> None:
        self.fault = ""
        self._positions, self._frames = Repeats(), Repeats()
        self._stamp = self._began = self._changed = self._hidden = self._closed = self._by_us = 0.0
        self._speeds_then, self._bias_then = (0.0, 0.0), 0.0

    def is_news(self, seen: Detections, speed: float, nearest: Target | None) -> bool:
        step, self._stamp = seen.stamp - self._stamp, seen.stamp
        self._positions.update(seen.positions)
        self._frames.update(seen.signature)
        if not self._frames.run:
            self._changed = seen.stamp
        if not self._positions.run or nearest is None or not seen.signature:
            self.fault, self._began = "", seen.stamp
            self._hidden = self._closed = self._by_us = 0.0
            self._speeds_then = speed, nearest.speed if nearest else speed
            self._bias_then = nearest.bias if nearest else 0.0
            return True
        hidden = self._hidden = max(self._hidden, self._hidden_change(step, speed, nearest))
        lasted = seen.stamp - self._began
        tolerance = _FROZEN_DISTANCE if self._changed > self._began else _HIDDEN_DISTANCE
        shows = hidden > tolerance + min(self._positions.finest, _COARSEST_QUANTUM)
        much = hidden > max(_FROZEN_DISTANCE, _FROZEN_SHARE_OF_GAP * nearest.gap)
        by_distance = shows and lasted > (_LEAST_FROZEN_TIME if much else _LONGEST_HIDDEN_TIME)
        by_stillness = speed > _CLOSING_SPEED and (
            self._frames.is_incredible or self._positions.is_incredible
        )
        if by_distance or by_stillness:
            self.fault = FROZEN
        return not self.fault and not shows

    def _hidden_change(self, step: float, speed: float, nearest: Target) -> float:
        """By how much the gap must have changed: by the track's closing, or by our own change of speed.

        A gap that should open but does not is left to the tracker, which then takes the lead to be slower.
        """
        # The tracker explains a gap that stands still by a bias, which must not hide the freeze.
        lead_speed = nearest.speed - nearest.bias + self._bias_then
        _, lead_speed = carried_on(lead_speed, min(nearest.acceleration, 0.0), self._stamp - self._changed)
        if min(speed, abs(speed - lead_speed)) > _CLOSING_SPEED:
            self._closed = max(self._closed + step * (speed - lead_speed), 0.0)
        # To come to the lead's speed, as in a stop behind it, hides nothing.
        departure = min(abs(speed - then) for then in self._speeds_then)
        if min(speed, departure) > _CLOSING_SPEED and self._changed <= self._began:
            self._by_us += step * departure
        return max(self._closed, self._by_us - _FROZEN_DISTANCE / 2.0)


class AgreementCheck:
    """The fault lasts until the signals agree at a speed that would show it, or the driver resumes."""

    def __init__(self) -> None:
        self.fault = ""
        self._lasted = self._speed_then = 0.0

    def update(self, step: float, bias: float, deviation: float, speed: float, acceleration: float) -> None:
        tolerance = _TOLERANCE + _SHARE_OF_SPEED * speed + _LATENCY * abs(acceleration)
        if self.fault:
            changes = abs(bias) + deviation < tolerance / 2.0 and speed >= min(
                self._speed_then, _TELLING_SPEED
            )
        else:
            changes = abs(bias) - 3.0 * deviation > tolerance
        self._lasted = self._lasted + step if changes else 0.0
        if self._lasted > (_AGREED_FOR if self.fault else _CONTRADICTED_FOR):
            self.fault, self._lasted, self._speed_then = "" if self.fault else CONTRADICTED, 0.0, speed

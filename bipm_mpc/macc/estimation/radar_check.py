"""Whether the radar can be believed, from what must agree: the gap's change and the two speeds."""

from bipm_mpc.macc.estimation.repeats import Repeats
from bipm_mpc.macc.tracking.records import Target

FROZEN = "lead state is frozen: the radar repeats its values"
CONTRADICTED = "the gap's change contradicts the lead speed (radar) or the ego speed (wheels)"

# Closing that a repeated frame does not show. Slower than this is noise, and less than this is rounding.
_CLOSING_SPEED, _HIDDEN_DISTANCE = 0.2, 0.1
_FROZEN_DISTANCE, _FROZEN_SHARE_OF_GAP, _LEAST_FROZEN_TIME, _LONGEST_HIDDEN_TIME = 1.5, 0.1, 0.5, 5.0
# A tyre's radius, and latency that no stamp owns up to, explain this much of a contradiction.
_TOLERANCE, _SHARE_OF_SPEED, _LATENCY = 1.5, 0.1, 0.35
_CONTRADICTED_FOR, _AGREED_FOR = 2.0, 1.0
_TELLING_SPEED = 5.0


class FreezeCheck:
    """A frame that repeats the last although the gap must have changed is no news, and in time a fault."""

    def __init__(self) -> None:
        self.fault = ""
        self._repeats = Repeats()
        self._stamp = self._began = self._speed = self._hidden = self._by_us = 0.0

    def is_news(self, stamp: float, signature: float, speed: float, nearest: Target | None) -> bool:
        """`signature` changes whenever a value in the frame does."""
        step, self._stamp = stamp - self._stamp, stamp
        self._repeats.update(signature)
        if not self._repeats.run or nearest is None or not signature:
            self.fault, self._began, self._speed, self._hidden, self._by_us = "", stamp, speed, 0.0, 0.0
            return True
        # A gap that should open but does not is left to the tracker, which then takes the lead to be slower.
        if speed > _CLOSING_SPEED and speed - nearest.speed > _CLOSING_SPEED:
            self._hidden += step * (speed - nearest.speed)
        self._by_us += step * (speed - self._speed)
        hidden, lasted = max(self._hidden, abs(self._by_us) - _FROZEN_DISTANCE / 2.0), stamp - self._began
        much = (
            hidden > max(_FROZEN_DISTANCE, _FROZEN_SHARE_OF_GAP * nearest.gap) and lasted > _LEAST_FROZEN_TIME
        )
        long = hidden > _HIDDEN_DISTANCE and lasted > _LONGEST_HIDDEN_TIME
        if much or long or (speed > _CLOSING_SPEED and self._repeats.is_incredible):
            self.fault = FROZEN
        return not self.fault and hidden <= _HIDDEN_DISTANCE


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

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
    """A frame that repeats the last although the gap must have changed is no news, and in time a fault."""

    def __init__(self) -> None:
        self.fault = ""
        self._repeats = Repeats()
        self._stamp = self._began = self._positions = self._closed = self._by_us = 0.0
        self._speeds_then, self._quantum = (0.0, 0.0), _COARSEST_QUANTUM

    def is_news(self, seen: Detections, speed: float, nearest: Target | None) -> bool:
        step, self._stamp = seen.stamp - self._stamp, seen.stamp
        self._quantum = min(self._quantum, abs(seen.positions - self._positions) or self._quantum)
        self._positions = seen.positions
        self._repeats.update(seen.signature)
        if not self._repeats.run or nearest is None or not seen.signature:
            self.fault, self._began, self._closed, self._by_us = "", seen.stamp, 0.0, 0.0
            self._speeds_then = speed, nearest.speed if nearest else speed
            return True
        lasted = seen.stamp - self._began
        hidden = self._hidden_change(step, lasted, speed, nearest)
        shows = hidden > _HIDDEN_DISTANCE + self._quantum
        much = hidden > max(_FROZEN_DISTANCE, _FROZEN_SHARE_OF_GAP * nearest.gap)
        by_distance = shows and lasted > (_LEAST_FROZEN_TIME if much else _LONGEST_HIDDEN_TIME)
        if by_distance or (speed > _CLOSING_SPEED and self._repeats.is_incredible):
            self.fault = FROZEN
        return not self.fault and not shows

    def _hidden_change(self, step: float, lasted: float, speed: float, nearest: Target) -> float:
        """By how much the gap must have changed: by the track's closing, or by our own change of speed.

        A gap that should open but does not is left to the tracker, which then takes the lead to be slower.
        """
        closing = speed - carried_on(nearest.speed, min(nearest.acceleration, 0.0), lasted)[1]
        if min(speed, closing) > _CLOSING_SPEED:
            self._closed += step * closing
        # To come to the lead's speed, as in a stop behind it, hides nothing.
        departure = min(abs(speed - then) for then in self._speeds_then)
        if min(speed, departure) > _CLOSING_SPEED:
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

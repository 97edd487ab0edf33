"""The controller's own clock. It neither jumps nor runs backward, whatever the caller's does."""

import math

from bipm_mpc.macc.thresholds import Thresholds


class Clock:
    """A time of the caller's plus `offset` is one of ours. `paused` is the length of this tick's pause.

    A step cannot tell a pause from a jump forward, so both count as driven. But a vehicle that still moves
    after the longest pause has had none. And time passes while the speed changes, though the caller's stands.
    """

    def __init__(self) -> None:
        self.now, self.offset, self.paused = math.nan, 0.0, 0.0
        self.has_jumped, self._speed = False, math.nan

    def advance(self, given: float, tick: float, speed: float, is_moving: bool, limits: Thresholds) -> None:
        elapsed = given + self.offset - self.now
        has_stalled, self._speed = elapsed == 0.0 and abs(speed - self._speed) > 0.0, speed
        self.has_jumped = has_stalled or elapsed < 0.0 or elapsed > max(limits.clock_jump, 3.0 * tick)
        self.paused = 0.0
        if not math.isfinite(given):
            self.now = (0.0 if math.isnan(self.now) else self.now) + tick
        elif self.has_jumped:
            if elapsed > 0.0 and not (is_moving and elapsed > limits.longest_pause):
                self.paused = min(elapsed, limits.longest_pause) - tick
            self.now += tick + self.paused
            self.offset = self.now - given
        else:
            self.now = given + self.offset

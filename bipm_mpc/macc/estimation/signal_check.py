"""One test for a signal that stands still while other evidence says that it changes.

It serves our speed, the gaps and the reported forces.
"""

import math

from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.solvers.jit.structs import struct


@struct
class SignalCheck:
    """A repeated value is stale if it should have changed, or if the signal has always jittered.

    `unexplained` is the change that was expected while it repeated. `finest` is the least change so far.
    """

    value: float
    finest: float
    change: float
    unexplained: float
    stale_for: float
    _repeats: int
    _most_repeats: int
    _jitter: float
    _last_change: float
    _changes: float

    def __init__(self) -> None:
        self.value, self.finest = math.nan, math.inf
        self._changes = 4.0  # counted from the start, so that a few samples prove nothing

    def update(
        self,
        value: float,
        step: float,
        rate: float,
        tolerance: float,
        should_jitter: bool,
        limits: Thresholds,
    ) -> None:
        """`rate` is the expected rate of change, of which `tolerance` may go unseen."""
        self.change, self.value = value - self.value, value
        if self.change:
            self._learn(should_jitter, limits)
            self.forgive()
            return
        self._repeats += should_jitter
        # Little leaks at 0, where a dead wheel would else hide a gentle acceleration for ever.
        kept = math.exp(-step / limits.leak_time) if value or self.unexplained > limits.slow else 1.0
        self.unexplained = kept * self.unexplained + step * rate
        is_too_still = self._jitter > limits.jitter_share and self._repeats > 3 * self._most_repeats
        if self.stale_for or is_too_still or abs(self.unexplained) > tolerance:
            self.stale_for += step

    def forgive(self) -> None:
        self.unexplained = self.stale_for = 0.0
        self._repeats = 0

    def step_size(self, coarsest: float) -> float:
        """What it may be rounded to. A signal that changes and has never repeated is not rounded."""
        return min(self.finest, coarsest) if self._most_repeats or self.finest == math.inf else 0.0

    def _learn(self, should_jitter: bool, limits: Thresholds) -> None:
        if math.isnan(self.change):
            return
        self.finest = min(self.finest, abs(self.change))
        if should_jitter:
            # To flicker between two neighbouring values is only rounding.
            jitters = self.change * self._last_change < 0.0 and abs(self.change) > 1.5 * self.finest
            self._changes = min(self._changes + 1.0, limits.signal_memory)
            self._jitter += (jitters - self._jitter) / self._changes
            self._most_repeats = max(self._most_repeats, min(self._repeats, 3 * self._most_repeats + 3))
        self._last_change = self.change

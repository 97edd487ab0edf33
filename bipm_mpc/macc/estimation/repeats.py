"""Notices when a signal that has always jittered stands quite still."""

from math import inf, lgamma, log

_FADING = 0.98  # for each sample
_JITTERY = 0.3  # of the changes reverse the one before
_INCREDIBLE = log(1e-10)
# Counted from the start, so that a few samples prove nothing.
_PRIOR_REPEATS, _PRIOR_SMOOTH_CHANGES = 0.5, 4.0


class Repeats:
    """`run` counts the samples that have repeated the one before. `finest` is the least change so far."""

    def __init__(self) -> None:
        self.run = 0
        self._last = self._change = 0.0
        self._repeats = self._changes = self._reversals = 0.0
        self.finest = inf

    def update(self, value: float) -> None:
        change, self._last = value - self._last, value
        if not change:
            self.run += 1
            return
        kept = _FADING ** (self.run + 1)
        self._repeats = kept * self._repeats + (_FADING - kept) / (1.0 - _FADING)
        self._changes = kept * self._changes + 1.0
        # To flicker between two neighbouring values is rounding, which ends when the truth moves a little.
        self.finest = min(self.finest, abs(change))
        jitters = change * self._change < 0.0 and abs(change) > 1.5 * self.finest
        self._reversals = kept * self._reversals + jitters
        self._change, self.run = change, 0

    @property
    def is_incredible(self) -> bool:
        """Whether chance cannot have given this run. A clean signal may really be constant."""
        if not self.run or self._reversals <= _JITTERY * (self._changes + _PRIOR_SMOOTH_CHANGES):
            return False
        # The rule of succession, repeat after repeat: the less we have seen, the longer a run must be.
        repeats = self._repeats + _PRIOR_REPEATS
        samples = repeats + self._changes
        chance = lgamma(repeats + self.run) - lgamma(repeats) - lgamma(samples + self.run) + lgamma(samples)
        return chance < _INCREDIBLE

"""Notices when a signal that has always jittered stands quite still."""

_MEMORY = 50.0  # samples
_JITTERY = 0.4  # of the changes reverse the one before
_INCREDIBLE = 1e-10
_LEAST_REPEAT_SHARE = 0.05


class Repeats:
    """`run` counts the samples that have repeated the one before."""

    def __init__(self) -> None:
        self.run = 0
        self._last = self._change = self._reversals = 0.0
        self._repeat_share = 1.0

    def update(self, value: float) -> None:
        change, self._last = value - self._last, value
        if not change:
            self.run += 1
            return
        kept = (1.0 - 1.0 / _MEMORY) ** self.run
        self._repeat_share = (1.0 - kept * (1.0 - self._repeat_share)) * (1.0 - 1.0 / _MEMORY)
        self._reversals += ((change * self._change < 0.0) - self._reversals) / _MEMORY
        self._change, self.run = change, 0

    @property
    def is_incredible(self) -> bool:
        """Whether chance cannot have given this run. A clean signal may really be constant."""
        chance = max(self._repeat_share, _LEAST_REPEAT_SHARE) ** self.run
        return self._reversals > _JITTERY and chance < _INCREDIBLE

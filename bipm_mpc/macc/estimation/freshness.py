"""Whether an input is fresh. A sensor may be both slow and late, as long as it keeps coming."""

import math
from typing import Protocol

# An age of exactly the timeout is to be judged alike at every clock reading.
_ROUNDING = 5e-6


class Stamped(Protocol):
    @property
    def stamp(self) -> float: ...


class Freshness:
    """An input is stale once it has been silent for the timeout. It must begin younger than that."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._newest = self._arrived = -math.inf

    def fault(self, now: float, message: Stamped | None, timeout: float) -> str:
        if message is None:
            return f"no {self._name} yet"
        age, limit = now - message.stamp, timeout + _ROUNDING
        if not math.isfinite(age):
            return f"{self._name} has a stamp that is not finite"
        if age < -limit:
            return f"{self._name} is stamped in the future"
        flowing = now - self._arrived <= limit and age <= timeout + limit
        if age > limit and not flowing:
            return f"{self._name} is stale"
        if message.stamp > self._newest:
            self._newest, self._arrived = message.stamp, now
        return ""

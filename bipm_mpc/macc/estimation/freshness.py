"""Whether an input is fresh. A sensor may be both slow and late, as long as it keeps coming."""

import math
from typing import Protocol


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
        # Rounded, so that an age of exactly the timeout is judged alike at every clock reading.
        age = round(now - message.stamp, 5)
        if not math.isfinite(age):
            return f"{self._name} has a stamp that is not finite"
        if age < -timeout:
            return f"{self._name} is stamped in the future"
        flowing = round(now - self._arrived, 5) <= timeout and age <= 2.0 * timeout
        if age > timeout and not flowing:
            return f"{self._name} is stale"
        if message.stamp > self._newest:
            self._newest, self._arrived = message.stamp, now
        return ""

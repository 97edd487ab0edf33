"""The one interface that every solver is timed behind."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol


class Answer(NamedTuple):
    solved: bool
    iterations: int
    traction: float
    brake: float


class Contestant(Protocol):
    @property
    def solve(self) -> Callable[..., Any]:
        """The call that is timed."""

    def prepare(self, tick: Any, /) -> tuple[Any, ...]:
        """The arguments of `solve`."""

    def read(self, returned: Any, /) -> Answer:
        """From what `solve` returned."""

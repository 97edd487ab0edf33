"""A stretch of a recording, in the seconds from its first tick that a report shows."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.scoring.metrics import LONGEST_STEP
from bipm_mpc.traces.bags.ticks import RecordedTick


@dataclass(frozen=True)
class Window:
    start: float = 0.0
    end: float = math.inf

    def __post_init__(self) -> None:
        if not 0.0 <= self.start < self.end:
            raise UserError(
                f"--start must be at least 0 and before --end, but they are {self.start:g} and {self.end:g}"
            )

    def require_ticks(self, count: int, reached: float) -> None:
        """`reached` is the time of the last tick that was read."""
        if count or self == WHOLE:
            return
        if reached < self.start:
            raise UserError(
                f"--start is {self.start:.12g} s, but the recording ends {reached:.1f} s after its first tick"
            )
        raise UserError(f"the recording has no usable tick from {self.start:g} to {self.end:g} s")


WHOLE = Window()


def timed(ticks: Iterable[RecordedTick], step: float) -> Iterator[tuple[float, RecordedTick]]:
    """Each with its time. A jump of the clock counts as one `step`."""
    origin, before, time = math.nan, math.nan, -step
    for tick in ticks:
        if not 0.0 < tick.now - before <= LONGEST_STEP:
            origin = tick.now - (time + step)
        before, time = tick.now, round(tick.now - origin, 9)
        yield time, tick

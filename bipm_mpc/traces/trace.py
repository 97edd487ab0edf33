"""A recorded or regulatory speed profile for the lead."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class LeadTrace:
    """Samples at rising times from 0. A car-following record also has the real follower's speed and gap.

    `second_speed` is that of the car ahead of the lead, and `second_gap` is from the lead to that car.
    `warnings` tell what reading its file left out or changed.
    """

    name: str
    time: NDArray[np.float64]
    speed: NDArray[np.float64]
    grade: NDArray[np.float64] | None = None
    follower_speed: NDArray[np.float64] | None = None
    gap: NDArray[np.float64] | None = None
    second_speed: NDArray[np.float64] | None = None
    second_gap: NDArray[np.float64] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def duration(self) -> float:
        return float(self.time[-1])

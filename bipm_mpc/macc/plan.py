"""The outcome of one solve, in the vehicle's terms."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.solvers.status import Status


@dataclass(slots=True)
class Plan:
    """Forces for stages 0..N-1, and the speeds and gaps that they lead to at `times` from now."""

    status: Status
    iterations: int
    solve_time: float
    times: NDArray[np.float64]
    traction: NDArray[np.float64]
    brake: NDArray[np.float64]
    speeds: NDArray[np.float64]
    gaps: NDArray[np.float64]

    @property
    def solved(self) -> bool:
        return self.status is Status.SOLVED

"""The outcome of one solve, in the vehicle's terms."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.solvers.status import Status


class PlanningError(UserError):
    """This tick's problem could not be posed. The message says why, and names the term at fault."""


@dataclass(slots=True)
class Plan:
    """Forces for stages 0..N-1, and the speeds and gaps that they lead to at `times` from now.

    `discomfort` is how far the plan breaks the comfort limits for safety's sake, in m/s². `cruising` goes
    from 0 to 1 as the obstacles cease to limit it. `time_gap` is the one that it aims at.
    """

    status: Status
    iterations: int
    solve_time: float
    times: NDArray[np.float64]
    traction: NDArray[np.float64]
    brake: NDArray[np.float64]
    speeds: NDArray[np.float64]
    gaps: NDArray[np.float64]
    discomfort: float = 0.0
    cruising: float = 0.0
    time_gap: float = 0.0

    @property
    def solved(self) -> bool:
        return self.status is Status.SOLVED

"""The budget of iterations and time, and the log of how it was spent."""

import math

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.model import current_cost, largest_violation
from bipm_mpc.solvers.core.termination import DIVERGED, is_lost, is_unbounded
from bipm_mpc.solvers.core.vectors import all_finite
from bipm_mpc.solvers.core.workspace import LOG_COLUMNS, Workspace
from bipm_mpc.solvers.jit.clock import monotonic
from bipm_mpc.solvers.jit.compiler import kernel

RUNAWAY = 1e15


@kernel
def may_iterate(w: Workspace) -> bool:
    """Count one more iteration, or set `status` to the limit that forbids it."""
    if w.progress.iterations >= w.options.max_iterations:
        w.progress.status = status.MAX_ITERATIONS
        return False
    if w.progress.iterations % 4 == 3:
        if not (all_finite(w.x, 0, w.variables) and all_finite(w.multiplier, 0, w.constraints)):
            w.progress.status = status.NUMERICAL_FAILURE
            return False
        if w.progress.iterations % 8 == 7 and is_unbounded(w, DIVERGED if is_lost(w) else RUNAWAY):
            w.progress.status = status.UNBOUNDED
            return False
    if w.progress.deadline < math.inf:
        now = monotonic()
        expected_end = now + (now - w.progress.iteration_started)
        w.progress.iteration_started = now
        if expected_end >= w.progress.started + w.progress.deadline:
            w.progress.status = status.DEADLINE
            return False
    w.progress.iterations += 1
    return True


@kernel
def log_iteration(w: Workspace, phase: int, parameter: float, length: float) -> None:
    """Also notes where the method stands, in case it is cut short."""
    w.progress.has_multipliers = bool(w.model.cost_weight)
    if phase != status.PHASE_ACTIVE_SET:
        w.progress.phase, w.progress.parameter = phase, parameter * w.model.cost_weight
    if not w.progress.is_logging or w.progress.logged >= w.options.max_iterations:
        return
    log, at = w.progress.log, LOG_COLUMNS * w.progress.logged
    log[at], log[at + 1], log[at + 2] = phase, current_cost(w), largest_violation(w)
    log[at + 3], log[at + 4] = parameter, length
    w.progress.logged += 1

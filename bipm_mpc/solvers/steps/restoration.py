"""Frees a nonlinear solve that has jammed against its inequalities before meeting its equalities.

It minimises the squared violations with a barrier on the slacks, which rounds off each inequality's kink.
Phase I's steps, which see only the rows that are violated now, would zigzag among them.
"""

import math

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.budget import log_iteration, may_iterate
from bipm_mpc.solvers.core.model import violation_of
from bipm_mpc.solvers.core.scales import natural_weight
from bipm_mpc.solvers.core.termination import is_inside
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.penalty import estimate_multipliers, penalty_step

FIRST_SMOOTHING = 1e-2  # as a share of the squared violation
STAGES = 10  # each with a tenth of the last one's smoothing
VIOLATION_LEFT = 1e-2


@kernel
def restore(w: Workspace) -> int:
    """PROCEED from a point inside, with a small part of the violation left; STALLED; or a final status."""
    for row in range(w.constraints):
        w.merit.weight[row] = natural_weight(w, row)
        w.penalty.weight[row], w.penalty.multiplier[row] = w.merit.weight[row] ** 2, 0.0
    w.newton.least_damping, w.newton.is_slow = 0.0, False
    outcome = _follow_smoothed_path(w, _violation(w))
    w.penalty.smoothing = 0.0
    return outcome


@kernel
def _follow_smoothed_path(w: Workspace, first_violation: float) -> int:
    mu, stage = FIRST_SMOOTHING * first_violation**2, 0
    while stage < STAGES:
        if not may_iterate(w):
            return w.progress.status
        w.penalty.smoothing = mu
        estimate_multipliers(w)
        length, decrement = penalty_step(w, mu, False)  # undamped, the barrier would push x away for ever
        log_iteration(w, status.PHASE_ONE, mu, length)
        violation = _violation(w)
        if is_inside(w) and violation < VIOLATION_LEFT * first_violation:
            return status.PROCEED
        if length == 0.0:
            break
        if decrement < 0.1 * violation**2 + mu * (w.constraints - w.equalities):
            mu, stage = 0.1 * mu, stage + 1
    return status.STALLED


@kernel
def _violation(w: Workspace) -> float:
    squares = 0.0
    for row in range(w.constraints):
        squares += (violation_of(w, row) * w.merit.weight[row]) ** 2
    return math.sqrt(squares)

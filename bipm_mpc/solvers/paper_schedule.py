"""The paper's Algorithm 1. It halves the cost and divides the barrier by κ, so μ = 2/κ."""

import math

from bipm_mpc.solvers import status
from bipm_mpc.solvers.interior import (
    advance_qp,
    aim_at,
    centre_multipliers,
    find_barrier_step,
    longest_primal_step,
)
from bipm_mpc.solvers.jit import kernel
from bipm_mpc.solvers.line_search import search_line, start_merit
from bipm_mpc.solvers.model import largest_violation
from bipm_mpc.solvers.termination import log_iteration, may_iterate
from bipm_mpc.solvers.vectors import dot, fill
from bipm_mpc.solvers.workspace import Workspace

LAST_STAGE_PATIENCE = 25  # iterations, after which the iterate is taken to have jammed


@kernel
def follow_paper_schedule(w: Workspace) -> int:
    """PROCEED at the last stage's end, with its first slacks marked; STALLED; or a final status."""
    kappa = w.kappa_initial
    fill(w.multiplier, 0.0, w.equalities)
    start_merit(w)
    while True:
        is_last = kappa >= w.kappa_final
        for row in range(w.equalities, w.constraints):
            w.slack_mark[row] = -w.value[row]
        outcome = _solve_stage(w, 2.0 / kappa, is_last)
        if is_last or outcome != status.PROCEED:
            centre_multipliers(w, 2.0 / kappa)
            return outcome
        kappa *= w.kappa_growth


@kernel
def _solve_stage(w: Workspace, mu: float, is_last: bool) -> int:
    """Algorithm 1's inner loop. An early stage may end unconverged."""
    tolerance = w.final_tolerance if is_last else w.stage_tolerance
    aim_at(w, mu)
    for _ in range(max(w.inner_iterations, LAST_STAGE_PATIENCE) if is_last else w.inner_iterations):
        if not may_iterate(w):
            return w.status
        centre_multipliers(w, mu)
        if not find_barrier_step(w):
            return status.STALLED
        size = math.sqrt(dot(w.step, w.step, 0, w.variables)) if w.stop_on_step else _decrement(w)
        if w.is_convex_qp:
            length, longest = 1.0, longest_primal_step(w)
            while length >= longest * (1.0 - 1e-9) and length > 1e-300:
                length *= w.backtrack
            advance_qp(w, length, length)
        else:
            length = search_line(w, mu, 0.0, True)
        log_iteration(w, status.PHASE_BARRIER, mu, length)
        if size < tolerance and largest_violation(w) < w.constraint_tolerance:
            return status.PROCEED
    return status.STALLED if is_last else status.PROCEED


@kernel
def _decrement(w: Workspace) -> float:
    """ΔXᵀHΔX of the paper's halved cost, read off the Newton equations."""
    total = dot(w.gradient, w.step, 0, w.variables) + dot(w.pull, w.row_step, w.equalities, w.constraints)
    for row in range(w.equalities):
        total += (w.multiplier[row] + w.multiplier_step[row]) * w.row_step[row]
    return -0.5 * total

"""The `bipm` back end: the barrier interior-point method. Every iterate is strictly inside the inequalities.

It minimises cost - μ Σ log(-g) for falling μ. The paper halves the cost and divides the barrier by κ,
so μ = 2/κ.
"""

import math

from bipm_mpc.solvers import status
from bipm_mpc.solvers.active_set import guess_from_slacks, start_guessing, try_active_set, try_settled_guess
from bipm_mpc.solvers.curved_path import estimate_equality_multipliers, first_barrier_weight, follow_curved_path
from bipm_mpc.solvers.feasibility import find_interior, is_inside, project_inside
from bipm_mpc.solvers.interior import (
    advance_qp,
    aim_at,
    centre_multipliers,
    longest_dual_step,
    longest_primal_step,
    mean_complementarity,
    set_residuals,
    solve_interior_step,
    weigh_rows,
)
from bipm_mpc.solvers.jit import kernel
from bipm_mpc.solvers.line_search import search_line, start_merit
from bipm_mpc.solvers.model import gradient_size, largest_violation, refresh
from bipm_mpc.solvers.newton import factorise_convex, factorise_curved
from bipm_mpc.solvers.primal_dual import WARM_MU, follow_primal_dual_path
from bipm_mpc.solvers.termination import complementarity_tolerance, is_feasible, is_optimal, log_iteration, may_iterate
from bipm_mpc.solvers.vectors import dot, fill
from bipm_mpc.solvers.workspace import Workspace

RESTARTS = 3
LAST_STAGE_PATIENCE = 25  # iterations, after which Algorithm 1 is taken to have jammed
TO_BOUNDARY = 0.99
FASTEST_FALL = 0.03  # of μ in one step of the adaptive schedule
JAM_PATIENCE = 5  # steps in a row that barely bring the equalities nearer


@kernel
def solve_barrier(w: Workspace, is_warm: bool) -> int:
    project_inside(w, w.start_margin)
    if not refresh(w):
        return status.NUMERICAL_FAILURE
    fill(w.multiplier, 0.0, 0 if is_warm and not w.paper_schedule else w.constraints)
    outcome = status.PROCEED if is_inside(w) else find_interior(w)
    if outcome == status.PROCEED:
        outcome = _follow_paper_schedule(w) if w.paper_schedule else _follow_adaptive_schedule(w, is_warm)
    for _ in range(RESTARTS):
        if outcome != status.STALLED:
            break
        # Jammed on an inequality: phase I meets the equalities and steps back from the boundary.
        outcome = find_interior(w)
        if outcome == status.PROCEED:
            outcome = _follow_adaptive_schedule(w, False)
    if outcome == status.NO_INTERIOR:  # so there is no barrier function either
        return follow_primal_dual_path(w, False, w.max_iterations)
    return outcome


@kernel
def _follow_paper_schedule(w: Workspace) -> int:
    """Algorithm 1, and then on to an answer that passes the optimality test."""
    kappa = w.kappa_initial
    start_merit(w)
    while True:
        is_last = kappa >= w.kappa_final
        for row in range(w.equalities, w.constraints):
            w.slack_mark[row] = -w.value[row]
        outcome = _solve_stage(w, 2.0 / kappa, is_last)
        if outcome != status.PROCEED:
            return outcome
        if is_last:
            break
        kappa *= w.kappa_growth
    centre_multipliers(w, 2.0 / kappa)
    if not w.is_convex_qp:
        return follow_curved_path(w, 2.0 / kappa, True)
    guess_from_slacks(w, 1.0 / w.kappa_growth)
    outcome = try_active_set(w)
    return _follow_qp_path(w) if outcome == status.PROCEED else outcome


@kernel
def _solve_stage(w: Workspace, mu: float, is_last: bool) -> int:
    """Algorithm 1's inner loop. An early stage may end unconverged."""
    tolerance = w.final_tolerance if is_last else w.stage_tolerance
    aim_at(w, mu)
    for _ in range(max(w.inner_iterations, LAST_STAGE_PATIENCE) if is_last else w.inner_iterations):
        if not may_iterate(w):
            return w.status
        centre_multipliers(w, mu)
        if not _find_step(w):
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
def _find_step(w: Workspace) -> bool:
    set_residuals(w)
    weigh_rows(w, 0.0)
    if w.is_convex_qp:
        factorise_convex(w, 0.0)
    elif not factorise_curved(w, 0.0):
        return False
    solve_interior_step(w, 0.0)
    return True


@kernel
def _decrement(w: Workspace) -> float:
    """ΔXᵀHΔX of the paper's halved cost, read off the Newton equations."""
    total = dot(w.gradient, w.step, 0, w.variables) + dot(w.pull, w.row_step, w.equalities, w.constraints)
    for row in range(w.equalities):
        total += (w.multiplier[row] + w.multiplier_step[row]) * w.row_step[row]
    return -0.5 * total


@kernel
def _follow_adaptive_schedule(w: Workspace, is_warm: bool) -> int:
    """Choose the first μ from the problem, and let the multipliers take Newton steps of their own.

    Algorithm 1 resets them to μ/s, so that after each cut of μ its first step overshoots the boundary.
    """
    if w.is_convex_qp:
        mu = gradient_size(w) * (WARM_MU if is_warm else 0.1)
    else:
        mu = first_barrier_weight(w) * (WARM_MU if is_warm else 1.0)
    for row in range(w.equalities, w.constraints):
        w.slack[row] = -w.value[row]
        w.multiplier[row] = max(mu / w.slack[row], w.multiplier[row] if is_warm else 0.0)
    if w.is_convex_qp:
        return _follow_qp_path(w)
    if not is_warm:
        estimate_equality_multipliers(w)
    return follow_curved_path(w, mu, True)


@kernel
def _follow_qp_path(w: Workspace) -> int:
    """Each stage is one step, and the longer that was, the more the next one lowers μ."""
    start_guessing(w)
    length, slow_steps = 1.0, 0
    while not is_optimal(w):
        if not may_iterate(w):
            return w.status
        mu, violation = mean_complementarity(w), largest_violation(w)
        least_mu = 0.01 * complementarity_tolerance(w, gradient_size(w))
        aim_at(w, max(least_mu, mu * max(FASTEST_FALL, (1.0 - length) ** 2)))
        _find_step(w)
        primal = min(1.0, TO_BOUNDARY * longest_primal_step(w))
        dual = min(1.0, TO_BOUNDARY * longest_dual_step(w))
        advance_qp(w, primal, dual)
        length = min(primal, dual)
        log_iteration(w, status.PHASE_BARRIER, mu, primal)
        is_slow = largest_violation(w) > 0.9 * violation and not is_feasible(w)
        slow_steps = slow_steps + 1 if is_slow else 0
        if slow_steps >= JAM_PATIENCE:
            return status.STALLED
        outcome = try_settled_guess(w, mean_complementarity(w) / mu)
        if outcome != status.PROCEED:
            return outcome
    return status.SOLVED

"""The `pd` back end: an infeasible-start primal-dual predictor-corrector method."""

from bipm_mpc.solvers import status
from bipm_mpc.solvers.active_set import guess_from_multipliers, start_guessing, try_active_set, try_settled_guess
from bipm_mpc.solvers.curved_path import estimate_equality_multipliers, first_barrier_weight, follow_curved_path
from bipm_mpc.solvers.feasibility import find_interior, project_inside
from bipm_mpc.solvers.interior import (
    PRIMAL_DUAL_GIVE,
    advance_qp,
    aim_at,
    aim_with_correction,
    longest_dual_step,
    longest_primal_step,
    mean_complementarity,
    predicted_centring,
    set_residuals,
    solve_interior_step,
    weigh_rows,
)
from bipm_mpc.solvers.jit import kernel
from bipm_mpc.solvers.model import gradient_size, refresh, refresh_qp, violation_of
from bipm_mpc.solvers.newton import factorise_convex
from bipm_mpc.solvers.termination import complementarity_tolerance, is_optimal, log_iteration, may_iterate
from bipm_mpc.solvers.vectors import fill
from bipm_mpc.solvers.workspace import Workspace

RESTARTS = 3
TO_BOUNDARY = 0.995
WARM_MU = 1e-4  # as a share of a cold start's
DIVERGING = 1e3  # multipliers that raise μ this much suggest an infeasible problem
PATIENCE = 40  # iterations on a QP before phase I is asked whether it has a solution


@kernel
def solve_primal_dual(w: Workspace, is_warm: bool) -> int:
    if w.is_convex_qp:
        refresh_qp(w)
        if is_warm:
            guess_from_multipliers(w)
            outcome = try_active_set(w)
            if outcome != status.PROCEED:
                return outcome
    else:
        if not is_warm:
            project_inside(w, w.start_margin)
        if not refresh(w):
            return status.NUMERICAL_FAILURE
    outcome = follow_primal_dual_path(w, is_warm, PATIENCE)
    for _ in range(1 if w.is_convex_qp else RESTARTS):
        if outcome != status.STALLED:
            break
        outcome = find_interior(w)
        if outcome in (status.PROCEED, status.NO_INTERIOR):
            outcome = follow_primal_dual_path(w, False, w.max_iterations)
    return outcome


@kernel
def follow_primal_dual_path(w: Workspace, is_warm: bool, patience: int) -> int:
    """From any `x` to a final status, or STALLED."""
    if w.is_convex_qp:
        return _follow_qp_path(w, patience) if _start_qp(w) else w.status
    mu = first_barrier_weight(w) * (WARM_MU if is_warm else 1.0)
    for row in range(w.equalities, w.constraints):
        if is_warm:
            w.slack[row] = max(abs(w.value[row]), mu / max(w.multiplier[row], mu / (1e-3 * w.row_norm[row])))
            w.multiplier[row] = max(w.multiplier[row], mu / w.slack[row])
        else:
            is_met = w.value[row] < -1e-4 * w.row_norm[row]
            w.slack[row] = -w.value[row] if is_met else max(w.value[row], 0.01 * w.row_norm[row])
            w.multiplier[row] = min(10.0 * mu, 1e3 * mu / w.slack[row])
    if not is_warm:
        estimate_equality_multipliers(w)
    return follow_curved_path(w, mu, False)


@kernel
def _start_qp(w: Workspace) -> bool:
    """A centred guess, then one full predictor step to learn the sizes (after Gertz and Wright)."""
    if not may_iterate(w):
        return False
    distance = 1.0
    for row in range(w.constraints):
        distance = max(distance, violation_of(w, row) / w.row_norm[row])
    mu = distance * gradient_size(w)
    fill(w.multiplier, 0.0, w.equalities)
    for row in range(w.equalities, w.constraints):
        w.slack[row] = max(-w.value[row], distance * w.row_norm[row])
        w.multiplier[row] = mu / w.slack[row]
    _predict(w)
    advance_qp(w, 1.0, 1.0)
    for row in range(w.equalities, w.constraints):
        w.slack[row] = max(abs(w.slack[row]), 0.1 * w.row_norm[row])
        w.multiplier[row] = max(abs(w.multiplier[row]), 0.01 * mu / w.slack[row])
    log_iteration(w, status.PHASE_PRIMAL_DUAL, mu, 1.0)
    return True


@kernel
def _predict(w: Workspace) -> None:
    set_residuals(w)
    weigh_rows(w, PRIMAL_DUAL_GIVE)
    factorise_convex(w, 0.0)
    aim_at(w, 0.0)
    solve_interior_step(w, PRIMAL_DUAL_GIVE)


@kernel
def _follow_qp_path(w: Workspace, patience: int) -> int:
    """Mehrotra's method."""
    lowest_mu = mu = mean_complementarity(w)
    start_guessing(w)
    for _ in range(patience):
        if is_optimal(w):
            return status.SOLVED
        if not may_iterate(w):
            return w.status
        _predict(w)
        if mu > 0.0:
            least_mu = 0.01 * complementarity_tolerance(w, gradient_size(w))
            aim_with_correction(w, max(least_mu, mu * predicted_centring(w, mu)))
            solve_interior_step(w, PRIMAL_DUAL_GIVE)
        length = min(1.0, TO_BOUNDARY * min(longest_primal_step(w), longest_dual_step(w)))
        advance_qp(w, length, length)
        log_iteration(w, status.PHASE_PRIMAL_DUAL, mu, length)
        last_mu, mu = mu, mean_complementarity(w)
        lowest_mu = min(lowest_mu, mu)
        if not length > 1e-6 or (patience == PATIENCE and mu > DIVERGING * lowest_mu):
            return status.STALLED
        outcome = try_settled_guess(w, mu / last_mu)
        if outcome != status.PROCEED:
            return outcome
    return status.STALLED

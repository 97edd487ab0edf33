"""Mehrotra's predictor-corrector step on a convex QP, from any start, and the phase I made of it."""

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.model import gradient_size, violation_of
from bipm_mpc.solvers.core.newton import factorise_convex
from bipm_mpc.solvers.core.termination import finest_tolerance, log_iteration, may_iterate
from bipm_mpc.solvers.core.vectors import fill
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.interior import (
    DUAL_REGULARISATION,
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
from bipm_mpc.solvers.steps.phase_one import is_inside

TO_BOUNDARY = 0.99
# Until the problem is known to be feasible, this many iterations, or a μ that rises by this factor,
# are a reason to ask phase I.
INFEASIBLE_PATIENCE = 70
DIVERGING = 1e3
PHASE_ONE_CENTRING = 0.3


@kernel
def approach_interior(w: Workspace) -> int:
    """The barrier's phase I on a QP: hold μ up until a full step has made the iterate strictly feasible.

    That leaves it near the central path, with multipliers to match. PROCEED, STALLED or a final status.
    """
    if not start_centred(w, status.PHASE_ONE):
        return w.progress.status
    lowest_mu = mu = mean_complementarity(w)
    for _ in range(INFEASIBLE_PATIENCE):
        if not may_iterate(w):
            return w.progress.status
        length = predict_and_correct(w, mu, PHASE_ONE_CENTRING)
        log_iteration(w, status.PHASE_ONE, mu, length)
        if length == 1.0 and is_inside(w):
            return status.PROCEED
        mu = mean_complementarity(w)
        lowest_mu = min(lowest_mu, mu)
        if not mu <= DIVERGING * lowest_mu:
            break
    return status.STALLED


@kernel
def start_centred(w: Workspace, phase: int) -> bool:
    """A centred guess, then one full predictor step to learn the sizes."""
    if not may_iterate(w):
        return False
    distance = 1.0
    for row in range(w.constraints):
        distance = max(distance, violation_of(w, row) / w.scales.row_norm[row])
    mu = distance * gradient_size(w)
    fill(w.multiplier, 0.0, w.equalities)
    for row in range(w.equalities, w.constraints):
        w.slack[row] = max(-w.model.value[row], distance * w.scales.row_norm[row])
        w.multiplier[row] = mu / w.slack[row]
    _predict(w)
    advance_qp(w, 1.0, 1.0)
    for row in range(w.equalities, w.constraints):
        w.slack[row] = max(abs(w.slack[row]), 0.1 * w.scales.row_norm[row])
        w.multiplier[row] = max(abs(w.multiplier[row]), 0.01 * mu / w.slack[row])
    log_iteration(w, phase, mu, 1.0)
    return True


@kernel
def _predict(w: Workspace) -> None:
    set_residuals(w)
    weigh_rows(w, DUAL_REGULARISATION)
    factorise_convex(w, 0.0)
    aim_at(w, 0.0)
    solve_interior_step(w, DUAL_REGULARISATION)


@kernel
def predict_and_correct(w: Workspace, mu: float, least_centring: float) -> float:
    """Predict, correct and move. Returns the primal step's length."""
    _predict(w)
    if mu > 0.0:  # there are inequalities
        centring = max(predicted_centring(w, mu), least_centring)
        target = max(centring * mu, 0.1 * finest_tolerance(w, gradient_size(w)))
        if centring < 0.1:
            _aim_past_weak_rows(w, target)
        else:
            aim_with_correction(w, target)
        solve_interior_step(w, DUAL_REGULARISATION)
    primal = min(1.0, TO_BOUNDARY * longest_primal_step(w))
    advance_qp(w, primal, min(1.0, TO_BOUNDARY * longest_dual_step(w)))
    return primal


@kernel
def _aim_past_weak_rows(w: Workspace, mu: float) -> None:
    """Where slack and multiplier both go to zero, Newton only halves them, so correct up to twice as much."""
    for row in range(w.equalities, w.constraints):
        slack_step, multiplier_step = w.step.slack[row], w.step.multiplier[row]
        reach = max(-slack_step / w.slack[row], -multiplier_step / w.multiplier[row])
        w.interior.target[row] = mu - slack_step * multiplier_step / min(max(reach, 0.7), 1.0) ** 2

"""Follows the central path of a nonlinear problem, for the barrier and the primal-dual back ends.

The barrier weight μ falls only once the iterate is near the path, because a step that hurries along
a curved boundary jams on it.
"""

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.budget import log_iteration, may_iterate
from bipm_mpc.solvers.core.newton import (
    factorise_nonlinear,
)
from bipm_mpc.solvers.core.scales import follow_iterate, gradient_size, rescale_to_multipliers
from bipm_mpc.solvers.core.termination import (
    dual_error,
    is_close,
    is_feasible,
    is_optimal,
    least_barrier_weight,
)
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.interior import (
    aim_at,
    aim_with_correction,
    predicted_centring,
    set_residuals,
    solve_interior_step,
    weigh_rows,
)
from bipm_mpc.solvers.steps.line_search import barrier_slope, search_line, start_merit
from bipm_mpc.solvers.steps.reuse import judge_reuse, reuses_factor, start_reuse

NEAR_PATH = 10.0  # the error, in units of μ, under which a stage ends
LAST_STAGE_PATIENCE = 30  # after which the barrier's slacks are taken to be lost in rounding
CLOSE_PATIENCE = 25  # steps spent close to a solution, after which it is taken to be out of reach
SHORT_STEP = 0.05
PATIENCE = 8  # short steps in a row, after which an infeasible iterate goes to phase I


@kernel
def follow_nonlinear_path(w: Workspace, mu: float, phase: int) -> int:
    """A final status, STALLED or NO_INTERIOR.

    The barrier phase stays inside the inequalities. The primal-dual one predicts instead, and so does
    phase I, which ends with PROCEED once it is both inside and near the path.
    """
    stays_inside = phase == status.PHASE_BARRIER
    has_inequalities = w.constraints > w.equalities
    watch, is_near, has_come_close = w.interior, False, False
    if w.progress.iterations > 0 or w.progress.parameter == 0.0:  # otherwise it resumes a run
        watch.short_steps = watch.last_steps = 0
    start_merit(w)
    start_reuse(w)
    while not is_optimal(w):
        set_residuals(w)
        least_mu = least_barrier_weight(w)
        stage_ends = has_inequalities and mu > least_mu and (is_near or _path_error(w, mu) <= NEAR_PATH * mu)
        if phase == status.PHASE_ONE and stage_ends and _has_true_slacks(w):
            return status.PROCEED
        if not may_iterate(w):
            return w.progress.status
        rescale_to_multipliers(w)
        weigh_rows(w, stays_inside)
        if not (reuses_factor(w) or factorise_nonlinear(w, 0.0)):
            return status.STALLED
        if stage_ends and not stays_inside:
            mu = _predict_and_correct(w, mu, least_mu)
        else:
            if stage_ends:
                mu = max(least_mu, min(0.2 * mu, mu**1.5))
            aim_at(w, mu)
            solve_interior_step(w)
        length = search_line(w, mu, stays_inside)
        log_iteration(w, phase, mu, length)
        judge_reuse(w, length)
        # From a warm start, a whole Newton step shows that the path is near.
        is_near = _is_at_rest(w) or bool(w.progress.is_warm and length == 1.0 and w.newton.is_exact)
        # Once feasible, growth would hide an unbounded problem.
        if not (w.scales.all_given or w.qp.is_quadratic) and follow_iterate(w, not is_feasible(w)):
            start_merit(w)
        watch.short_steps = watch.short_steps + 1 if length < SHORT_STEP else 0
        if watch.short_steps >= PATIENCE and (length == 0.0 or not is_feasible(w)):
            return status.STALLED
        if w.progress.iterations % CLOSE_PATIENCE == 0:
            was_close, has_come_close = has_come_close, is_close(w)
            if was_close and has_come_close and not (stays_inside and has_inequalities):
                return status.STALLED
        watch.last_steps += mu <= least_mu
        if stays_inside and has_inequalities and watch.last_steps >= LAST_STAGE_PATIENCE:
            return status.NO_INTERIOR
    return status.SOLVED


@kernel
def _has_true_slacks(w: Workspace) -> bool:
    are_true = True
    for row in range(w.equalities, w.constraints):
        are_true &= -w.model.value[row] > 0.5 * w.slack[row]
    return are_true


@kernel
def _is_at_rest(w: Workspace) -> bool:
    """Where constraints leave no interior there is no path to come near, but the steps still vanish."""
    is_still = True
    for j in range(w.variables):
        is_still &= abs(w.step.x[j]) <= w.options.tolerance * w.scales.variable[j]
    return is_still


@kernel
def _path_error(w: Workspace, mu: float) -> float:
    error = dual_error(w, gradient_size(w))
    for row in range(w.constraints):
        error = max(error, abs(w.newton.residual[row]) / w.scales.row_norm[row] - w.options.tolerance)
    for row in range(w.equalities, w.constraints):
        error = max(error, abs(w.slack[row] * w.multiplier[row] - mu))
    return error


@kernel
def _predict_and_correct(w: Workspace, mu: float, least_mu: float) -> float:
    """Choose the next μ by Mehrotra's predictor, and leave the step to it in the workspace."""
    aim_at(w, 0.0)
    solve_interior_step(w)
    mu = max(least_mu, mu * min(max(predicted_centring(w, mu), min(0.01, mu)), 0.2))
    aim_with_correction(w, mu)
    solve_interior_step(w)
    if barrier_slope(w, mu) >= 0.0:  # the corrector is a heuristic, and need not descend
        aim_at(w, mu)
        solve_interior_step(w)
    return mu

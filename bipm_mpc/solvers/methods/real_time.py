"""Real-time iteration, after Diehl: each step linearises once, and solves the quadratic program that results.

So one step finds which limits are active, where one step of an interior method would stop at the first.
"""

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.budget import may_iterate
from bipm_mpc.solvers.core.ldl import factorise
from bipm_mpc.solvers.core.manifolds import retract
from bipm_mpc.solvers.core.model import add_hessian_product, evaluate, linearise, refresh, violation_of
from bipm_mpc.solvers.core.newton import FIRST_DAMPING, adapt_damping, assemble, set_hessian
from bipm_mpc.solvers.core.scales import natural_weight
from bipm_mpc.solvers.core.termination import is_close, is_feasible, is_optimal, least_barrier_weight
from bipm_mpc.solvers.core.vectors import add_scaled, all_finite, copy, fill
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.interior import (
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
from bipm_mpc.solvers.steps.line_search import SLACK_TO_BOUNDARY
from bipm_mpc.solvers.steps.penalty import MERIT_ROUNDING
from bipm_mpc.solvers.steps.start import first_barrier_weight, project_inside, start_outside, step_off_kink

WARM_MU = 1e-3  # as a share of a cold start's
MOST_QP_STEPS = 40
LONGEST_STEP = 100.0  # times the size of a variable
WILD = 2.0  # times the last violation
MOST_DAMPINGS = 12
MOST_HALVINGS = 20


@kernel
def take_real_time_steps(w: Workspace, is_warm: bool) -> int:
    """A final status, or STALLED after a partial step, if the linearised constraints conflict."""
    if not is_warm:
        project_inside(w, w.options.start_margin)
        fill(w.multiplier, 0.0, w.constraints)
        w.newton.least_damping = 0.0
    if not (refresh(w) or step_off_kink(w)):
        return status.NUMERICAL_FAILURE
    w.progress.parameter, w.progress.has_multipliers = 0.0, True
    is_linearised = True
    while not (is_linearised and is_optimal(w)):
        if w.progress.iterations == w.progress.real_time_steps:
            return status.MAX_ITERATIONS
        if not may_iterate(w):
            return w.progress.status
        found = _find_step(w)
        if found == status.NUMERICAL_FAILURE:
            return found
        _take_step(w)
        if found == status.STALLED and w.progress.iterations == w.progress.real_time_steps:
            return status.STALLED
        # After the last step, derivatives serve only the test.
        is_linearised = w.progress.iterations < w.progress.real_time_steps or is_feasible(w)
        if is_linearised and not linearise(w):
            return status.NUMERICAL_FAILURE
    return status.SOLVED


@kernel
def _find_step(w: Workspace) -> int:
    """With the whole Hessian if that makes a convex QP, else Gauss-Newton's, damped as far as it takes."""
    saved = w.saved
    copy(w.multiplier, saved.trial_multiplier, w.constraints)
    copy(w.model.value, w.merit.residual, w.constraints)
    copy(w.model.gradient, saved.stuck_x, w.variables)
    for attempt in range(MOST_DAMPINGS + 2):
        if attempt > 0:
            fill(w.multiplier, 0.0, w.constraints)  # which leaves out the constraints' curvature
        set_hessian(w, True, attempt == 0)
        damping = w.newton.least_damping + (FIRST_DAMPING * 10.0**attempt if attempt > 1 else 0.0)
        for j in range(w.variables):
            w.model.hessian[j] += damping / w.scales.variable[j] ** 2
        copy(saved.trial_multiplier, w.multiplier, w.constraints)
        outcome = _solve_linearised(w)
        copy(w.merit.residual, w.model.value, w.constraints)
        copy(saved.stuck_x, w.model.gradient, w.variables)
        if outcome != status.NUMERICAL_FAILURE:
            break
    return outcome


@kernel
def _solve_linearised(w: Workspace) -> int:
    """Mehrotra's method, which sums its steps in `saved.best_x`.

    PROCEED; NUMERICAL_FAILURE if the QP is not convex; or STALLED if its constraints conflict, with the step
    as far as it got and the multipliers as they were.
    """
    start_outside(w, WARM_MU * first_barrier_weight(w, False), True)
    fill(w.saved.best_x, 0.0, w.variables)
    w.interior.easing = 1.0
    for _ in range(MOST_QP_STEPS):
        set_residuals(w)
        weigh_rows(w, False)
        assemble(w, 0.0)
        if not factorise(w, False):
            return status.NUMERICAL_FAILURE
        aim_at(w, 0.0)
        solve_interior_step(w)
        mu = mean_complementarity(w)
        if w.constraints > w.equalities:
            mu = max(predicted_centring(w, mu) * mu, least_barrier_weight(w))
            aim_with_correction(w, mu)
            solve_interior_step(w)
        if not all_finite(w.step.x, 0, w.nodes):
            break
        longest = min(longest_primal_step(w), longest_dual_step(w))
        _advance(w, min(1.0, max(SLACK_TO_BOUNDARY, 1.0 - mu) * longest))
        if is_optimal(w):
            return status.PROCEED
    if is_feasible(w) or is_close(w):
        return status.PROCEED
    copy(w.saved.trial_multiplier, w.multiplier, w.constraints)
    return status.STALLED


@kernel
def _advance(w: Workspace, length: float) -> None:
    """Within the linear model."""
    for j in range(w.variables):
        w.step.x[j] *= length
        w.saved.best_x[j] += w.step.x[j]
    add_hessian_product(w, w.step.x, w.model.gradient)
    add_scaled(w.model.value, length, w.step.rows, 0, w.constraints)
    add_scaled(w.slack, length, w.step.slack, w.equalities, w.constraints)
    add_scaled(w.multiplier, length, w.step.multiplier, 0, w.constraints)


@kernel
def _take_step(w: Workspace) -> None:
    """As much of it as lowers the violation or the merit. If little does, the next step is damped."""
    copy(w.x, w.saved.trial_x, w.variables)
    copy(w.saved.best_x, w.step.x, w.variables)
    violation, merit = _violation_and_merit(w)
    for halvings in range(MOST_HALVINGS + 1):
        retract(w, w.saved.trial_x, 0.5**halvings)
        if not _is_wild(w) and evaluate(w):
            new_violation, new_merit = _violation_and_merit(w)
            is_lower = new_merit <= merit + MERIT_ROUNDING * abs(merit)
            # Far off the constraints a cost may fall faster than any penalty rises.
            if new_violation < 0.5 * violation or (is_lower and new_violation < max(WILD * violation, 1.0)):
                adapt_damping(w, 0.5**halvings)
                return
    adapt_damping(w, 0.0)
    copy(w.saved.trial_x, w.x, w.variables)
    evaluate(w)


@kernel
def _is_wild(w: Workspace) -> bool:
    """The trial point is far beyond where a linear model could hold."""
    is_wild = False
    for j in range(w.variables):
        origin = w.saved.trial_x[j]
        is_wild |= abs(w.x[j] - origin) > LONGEST_STEP * (w.scales.variable[j] + abs(origin))
    return is_wild and bool(w.model.has_curvature)


@kernel
def _violation_and_merit(w: Workspace) -> tuple[float, float]:
    """The merit prices each violation above its multiplier, so that the QP's step descends."""
    violation, merit = 0.0, w.model.cost
    for row in range(w.constraints):
        violation += violation_of(w, row) * natural_weight(w, row)
        merit += 1.1 * violation_of(w, row) * abs(w.multiplier[row])
    return violation, merit

"""Real-time iteration, after Diehl: each step linearises once, and solves the quadratic program that results.

So one step finds which limits are active, where one step of an interior method would stop at the first.
"""

import math

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.budget import may_iterate
from bipm_mpc.solvers.core.ldl import factorise
from bipm_mpc.solvers.core.manifolds import retract
from bipm_mpc.solvers.core.model import add_hessian_product, evaluate, linearise, refresh, violation_of
from bipm_mpc.solvers.core.newton import FIRST_DAMPING, assemble, set_hessian
from bipm_mpc.solvers.core.scales import natural_weight
from bipm_mpc.solvers.core.termination import is_feasible, is_optimal, least_barrier_weight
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
from bipm_mpc.solvers.steps.penalty import MERIT_ROUNDING
from bipm_mpc.solvers.steps.start import first_barrier_weight, project_inside, start_outside, step_off_kink

WARM_MU = 0.03  # as a share of a cold start's
MOST_QP_STEPS = 40
TO_BOUNDARY = 0.995
MOST_DAMPINGS = 12
MOST_HALVINGS = 20


@kernel
def take_real_time_steps(w: Workspace, is_warm: bool) -> int:
    if not is_warm:
        project_inside(w, w.options.start_margin)
        fill(w.multiplier, 0.0, w.constraints)
    if not (refresh(w) or step_off_kink(w)):
        return status.NUMERICAL_FAILURE
    w.progress.parameter, w.progress.has_multipliers = 0.0, True
    is_linearised = True
    while not (is_linearised and is_optimal(w)):
        if w.progress.iterations == w.progress.real_time_steps:
            return status.MAX_ITERATIONS
        if not may_iterate(w):
            return w.progress.status
        if not (_find_step(w) and _take_step(w)):
            return status.NUMERICAL_FAILURE
        # After the last step, derivatives serve only the test.
        is_linearised = w.progress.iterations < w.progress.real_time_steps or is_feasible(w)
        if is_linearised and not linearise(w):
            return status.NUMERICAL_FAILURE
    return status.SOLVED


@kernel
def _find_step(w: Workspace) -> bool:
    """With the whole Hessian if that makes a convex QP, else Gauss-Newton's, damped as far as it takes."""
    saved = w.saved
    copy(w.multiplier, saved.trial_multiplier, w.constraints)
    copy(w.model.value, w.merit.residual, w.constraints)
    copy(w.model.gradient, saved.stuck_x, w.variables)
    for attempt in range(MOST_DAMPINGS + 2):
        if attempt > 0:
            fill(w.multiplier, 0.0, w.constraints)  # which leaves out the constraints' curvature
        set_hessian(w, True, attempt == 0)
        for j in range(w.variables if attempt > 1 else 0):
            w.model.hessian[j] += FIRST_DAMPING * 10.0**attempt / w.scales.variable[j] ** 2
        copy(saved.trial_multiplier, w.multiplier, w.constraints)
        is_convex = _solve_linearised(w)
        copy(w.merit.residual, w.model.value, w.constraints)
        copy(saved.stuck_x, w.model.gradient, w.variables)
        if is_convex:
            return True
    return False


@kernel
def _solve_linearised(w: Workspace) -> bool:
    """Mehrotra's method, which sums its steps in `saved.best_x`. False if the QP is not convex.

    If the linearised constraints conflict, the step goes as far as it got, and the multipliers stay.
    """
    start_outside(w, WARM_MU * first_barrier_weight(w, False), True)
    fill(w.saved.best_x, 0.0, w.variables)
    w.interior.easing, unmet = 1.0, 1.0
    for _ in range(MOST_QP_STEPS):
        set_residuals(w)
        weigh_rows(w, False)
        assemble(w, 0.0)
        if not factorise(w, False):
            return False
        aim_at(w, 0.0)
        solve_interior_step(w)
        if w.constraints > w.equalities:
            mu = mean_complementarity(w)
            aim_with_correction(w, max(predicted_centring(w, mu) * mu, least_barrier_weight(w)))
            solve_interior_step(w)
        if not all_finite(w.step.x, 0, w.nodes):
            break
        length = min(1.0, TO_BOUNDARY * min(longest_primal_step(w), longest_dual_step(w)))
        _advance(w, length)
        unmet *= 1.0 - length
        if is_optimal(w):
            return True
    if unmet > 1e-3:
        copy(w.saved.trial_multiplier, w.multiplier, w.constraints)
    return True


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
def _take_step(w: Workspace) -> bool:
    """The whole step, unless it leaves both the violation and the merit worse. False if none is defined."""
    copy(w.x, w.saved.trial_x, w.variables)
    copy(w.saved.best_x, w.step.x, w.variables)
    violation, merit = _violation_and_merit(w)
    for halvings in range(MOST_HALVINGS + 1):
        retract(w, w.saved.trial_x, 0.5**halvings)
        if evaluate(w):
            new_violation, new_merit = _violation_and_merit(w)
            if new_violation < 0.5 * violation or new_merit <= merit + MERIT_ROUNDING * abs(merit):
                return True
    return math.isfinite(w.model.cost) and all_finite(w.model.value, 0, w.constraints)


@kernel
def _violation_and_merit(w: Workspace) -> tuple[float, float]:
    """The merit prices each violation above its multiplier, so that the QP's step descends."""
    violation, merit = 0.0, w.model.cost
    for row in range(w.constraints):
        violation += violation_of(w, row) * natural_weight(w, row)
        merit += 1.1 * violation_of(w, row) * abs(w.multiplier[row])
    return violation, merit

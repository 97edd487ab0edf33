"""The line search of the interior methods on a nonlinear problem.

A trial point is accepted if it lowers the merit function, or passes the filter.
"""

import math

from bipm_mpc.solvers.core.manifolds import retract
from bipm_mpc.solvers.core.model import evaluate, linearise
from bipm_mpc.solvers.core.newton import adapt_damping
from bipm_mpc.solvers.core.vectors import add_scaled, copy
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.filter import bar_return, passes_filter, prepare_filter
from bipm_mpc.solvers.steps.interior import longest_dual_step, longest_primal_step, solve_interior_step
from bipm_mpc.solvers.steps.merit import SLACK_TO_BOUNDARY, lowers_merit, mark_origin, measure_point, slack_at
from bipm_mpc.solvers.steps.penalty import SHORTEST_STEP, SLOW_PROGRESS

CORRECTIONS = 3
WILD_VIOLATION = 10.0  # times the first
MULTIPLIER_SPREAD = 1e10  # how far z may stray from μ/s


@kernel
def search_line(w: Workspace, mu: float, stays_inside: bool) -> float:
    """Take as much of the step as is accepted. Returns the length, 0 if none is."""
    mark_origin(w, mu, stays_inside)
    prepare_filter(w, mu)
    longest = length = min(1.0, SLACK_TO_BOUNDARY * longest_primal_step(w))
    if not (_try(w, mu, length, stays_inside) and _is_accepted(w, length)):
        length = _correct(w, mu, stays_inside, length)
        if length == 0.0:
            length = _shorten(w, mu, 0.5 * longest, 0.5, stays_inside)
        else:
            longest = length
    return _finish(w, mu, length, longest, stays_inside)


@kernel
def backtrack_inside(w: Workspace, mu: float, factor: float) -> float:
    """As `search_line`, for a step in `x` and γ alone: shorten it by `factor` until it will do."""
    for row in range(w.equalities, w.constraints):
        w.newton.residual[row] = w.step.multiplier[row] = 0.0
        w.step.slack[row] = -w.step.rows[row]
    mark_origin(w, mu, True)
    prepare_filter(w, mu)
    length = _shorten(w, mu, 1.0, factor, True)
    return _finish(w, mu, length, max(length, min(1.0, factor * longest_primal_step(w))), True)


@kernel
def _shorten(w: Workspace, mu: float, length: float, factor: float, stays_inside: bool) -> float:
    while not (_try(w, mu, length, stays_inside) and _is_accepted(w, length)):
        length *= factor
        if length < SHORTEST_STEP:
            return 0.0
    return length


@kernel
def _finish(w: Workspace, mu: float, length: float, longest: float, stays_inside: bool) -> float:
    if length == 0.0 or not linearise(w):
        return _give_up(w)
    bar_return(w, length)
    _accept(w, mu, length, stays_inside)
    w.newton.is_slow = bool(
        abs(w.merit.origin.cost - w.model.cost) < SLOW_PROGRESS * abs(w.merit.origin.cost)
    )
    adapt_damping(w, length / longest)
    return length


@kernel
def _try(w: Workspace, mu: float, length: float, stays_inside: bool) -> bool:
    """Go to a trial point and measure it. False if the problem is not defined there."""
    retract(w, w.saved.trial_x, length)
    w.merit.trial.violation = math.inf
    if not evaluate(w):
        return False
    measure_point(w, w.merit.trial, mu, length, stays_inside)
    return True


@kernel
def _is_accepted(w: Workspace, length: float) -> bool:
    # Far off the constraints a cost may fall faster than any penalty rises.
    if w.merit.trial.violation > max(WILD_VIOLATION * w.filter.first_violation, w.merit.origin.violation):
        return False
    return lowers_merit(w, length) or (w.constraints > 0 and passes_filter(w, length))


@kernel
def _correct(w: Workspace, mu: float, stays_inside: bool, length: float) -> float:
    """Bend a rejected step along the constraints' curvature. If that fails, restore it and return 0."""
    if not w.model.has_curvature or w.merit.trial.violation < w.merit.origin.violation:
        return 0.0
    first_length = length
    for _ in range(CORRECTIONS):
        for row in range(w.constraints):
            slack = w.slack[row] + length * w.step.slack[row] if row >= w.equalities else 0.0
            predicted = (1.0 - length) * w.merit.residual[row]
            w.newton.residual[row] += (w.model.value[row] + slack - predicted) / length
        solve_interior_step(w)
        length = min(1.0, SLACK_TO_BOUNDARY * longest_primal_step(w))
        if not _try(w, mu, length, stays_inside):
            break
        if _is_accepted(w, first_length):
            return length
    copy(w.merit.residual, w.newton.residual, w.constraints)
    solve_interior_step(w)
    return 0.0


@kernel
def _accept(w: Workspace, mu: float, length: float, stays_inside: bool) -> None:
    dual = min(1.0, SLACK_TO_BOUNDARY * longest_dual_step(w))
    add_scaled(w.multiplier, length, w.step.multiplier, 0, w.equalities)
    for row in range(w.equalities, w.constraints):
        w.slack[row] = slack_at(w, row, length, stays_inside)
        centred = mu / w.slack[row]
        multiplier = w.multiplier[row] + dual * w.step.multiplier[row]
        w.multiplier[row] = min(max(multiplier, centred / MULTIPLIER_SPREAD), centred * MULTIPLIER_SPREAD)


@kernel
def _give_up(w: Workspace) -> float:
    copy(w.saved.trial_x, w.x, w.variables)
    evaluate(w)
    linearise(w)
    adapt_damping(w, 0.0)
    return 0.0

"""The line search of the interior methods on a nonlinear problem.

Its merit function is cost - μ Σ log s + ν ‖residual‖, with ν just large enough that the step descends.
"""

import math

from bipm_mpc.solvers.core.manifolds import retract
from bipm_mpc.solvers.core.model import evaluate, linearise
from bipm_mpc.solvers.core.newton import adapt_damping
from bipm_mpc.solvers.core.vectors import add_scaled, copy, dot
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.interior import longest_dual_step, longest_primal_step, solve_interior_step
from bipm_mpc.solvers.steps.penalty import MERIT_ROUNDING, SHORTEST_STEP, SLOW_PROGRESS, SUFFICIENT_DECREASE
from bipm_mpc.solvers.steps.phase_one import natural_weight

TO_BOUNDARY = 0.995
SNAP = 0.7
CORRECTIONS = 3
MULTIPLIER_SPREAD = 1e10  # how far z may stray from μ/s


@kernel
def start_merit(w: Workspace) -> None:
    w.merit.penalty = 0.0
    for row in range(w.constraints):
        w.merit.weight[row] = natural_weight(w, row)


@kernel
def barrier_slope(w: Workspace, mu: float) -> float:
    slope = dot(w.model.gradient, w.step.x, 0, w.variables)
    for row in range(w.equalities, w.constraints):
        slope -= mu * w.step.slack[row] / w.slack[row]
    return slope


@kernel
def search_line(w: Workspace, mu: float, stays_inside: bool) -> float:
    """Take as much of the step as lowers the merit. Returns the length, 0 if none does."""
    _mark_origin(w, mu, stays_inside)
    longest = length = min(1.0, TO_BOUNDARY * longest_primal_step(w))
    if not _try(w, mu, length, stays_inside) <= _required(w, length):
        length = _correct(w, mu, stays_inside, length, _required(w, length))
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
    _mark_origin(w, mu, True)
    length = _shorten(w, mu, 1.0, factor, True)
    return _finish(w, mu, length, max(length, min(1.0, factor * longest_primal_step(w))), True)


@kernel
def _mark_origin(w: Workspace, mu: float, stays_inside: bool) -> None:
    copy(w.x, w.saved.trial_x, w.variables)
    copy(w.newton.residual, w.merit.residual, w.constraints)
    w.merit.cost = w.model.cost
    w.merit.slope = _choose_penalty(w, mu)
    w.merit.value = _merit(w, mu, 0.0, stays_inside)


@kernel
def _required(w: Workspace, length: float) -> float:
    """Armijo's rule."""
    rounding = MERIT_ROUNDING * (abs(w.merit.value) + abs(w.merit.cost))
    return w.merit.value + rounding + SUFFICIENT_DECREASE * length * w.merit.slope


@kernel
def _shorten(w: Workspace, mu: float, length: float, factor: float, stays_inside: bool) -> float:
    while not _try(w, mu, length, stays_inside) <= _required(w, length):
        length *= factor
        if length < SHORTEST_STEP:
            return 0.0
    return length


@kernel
def _finish(w: Workspace, mu: float, length: float, longest: float, stays_inside: bool) -> float:
    if length == 0.0 or not linearise(w):
        return _give_up(w)
    _accept(w, mu, length, stays_inside)
    w.newton.is_slow = bool(abs(w.merit.cost - w.model.cost) < SLOW_PROGRESS * abs(w.merit.cost))
    adapt_damping(w, length / longest)
    return length


@kernel
def _choose_penalty(w: Workspace, mu: float) -> float:
    """Set ν for this step, and return the merit's slope along it."""
    slope = barrier_slope(w, mu)
    violation = work = 0.0
    for row in range(w.constraints):
        violation += (w.newton.residual[row] * w.merit.weight[row]) ** 2
        work += (w.multiplier[row] + w.step.multiplier[row]) * w.newton.residual[row]
    violation = math.sqrt(violation)
    if violation > 0.0:
        # The step's curvature ΔxᵀHΔx is work - slope, by the Newton equations.
        required = (slope + 0.5 * max(0.0, work - slope)) / (0.7 * violation)
        required = max(required, 1e-6)
        w.merit.penalty = max(1.1 * required, 0.5 * (w.merit.penalty + required))
    return min(0.0, slope - w.merit.penalty * violation)


@kernel
def _slack_at(w: Workspace, row: int, length: float, stays_inside: bool) -> float:
    """A slack takes its exact value unless that is far below the step's prediction."""
    predicted, exact = w.slack[row] + length * w.step.slack[row], -w.model.value[row]
    return exact if stays_inside or exact >= SNAP * predicted else predicted


@kernel
def _merit(w: Workspace, mu: float, length: float, stays_inside: bool) -> float:
    barrier = violation = 0.0
    for row in range(w.constraints):
        residual = w.model.value[row]
        if row >= w.equalities:
            slack = _slack_at(w, row, length, stays_inside)
            if not slack > 0.5 * (1.0 - TO_BOUNDARY) * w.slack[row]:
                return math.inf
            barrier -= mu * math.log(slack)
            residual += slack
        violation += (residual * w.merit.weight[row]) ** 2
    return w.model.cost + barrier + w.merit.penalty * math.sqrt(violation)


@kernel
def _try(w: Workspace, mu: float, length: float, stays_inside: bool) -> float:
    retract(w, w.saved.trial_x, length)
    return _merit(w, mu, length, stays_inside) if evaluate(w) else math.nan


@kernel
def _correct(w: Workspace, mu: float, stays_inside: bool, length: float, required: float) -> float:
    """Bend a rejected step along the constraints' curvature. If that fails, restore it and return 0."""
    if not w.model.has_curvature:
        return 0.0
    for _ in range(CORRECTIONS):
        for row in range(w.constraints):
            slack = w.slack[row] + length * w.step.slack[row] if row >= w.equalities else 0.0
            predicted = (1.0 - length) * w.merit.residual[row]
            w.newton.residual[row] += (w.model.value[row] + slack - predicted) / length
        solve_interior_step(w)
        length = min(1.0, TO_BOUNDARY * longest_primal_step(w))
        merit = _try(w, mu, length, stays_inside)
        if merit <= required:
            return length
        if math.isnan(merit):
            break
    copy(w.merit.residual, w.newton.residual, w.constraints)
    solve_interior_step(w)
    return 0.0


@kernel
def _accept(w: Workspace, mu: float, length: float, stays_inside: bool) -> None:
    dual = min(1.0, TO_BOUNDARY * longest_dual_step(w))
    add_scaled(w.multiplier, length, w.step.multiplier, 0, w.equalities)
    for row in range(w.equalities, w.constraints):
        w.slack[row] = _slack_at(w, row, length, stays_inside)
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

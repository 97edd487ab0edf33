"""The line search of the interior methods on a nonlinear problem.

Its merit function is cost - μ Σ log s + ν ‖residual‖, with ν just large enough that the step descends.
"""

import math

from bipm_mpc.solvers.feasibility import natural_weight
from bipm_mpc.solvers.interior import longest_dual_step, longest_primal_step, solve_interior_step
from bipm_mpc.solvers.jit import kernel
from bipm_mpc.solvers.model import evaluate, linearise
from bipm_mpc.solvers.newton import adapt_damping
from bipm_mpc.solvers.penalty import MERIT_ROUNDING, SHORTEST_STEP, SLOW_PROGRESS, SUFFICIENT_DECREASE
from bipm_mpc.solvers.vectors import add_scaled, copy, dot
from bipm_mpc.solvers.workspace import Workspace

TO_BOUNDARY = 0.995
SNAP = 0.7
CORRECTIONS = 3
MULTIPLIER_SPREAD = 1e10  # how far z may stray from μ/s


@kernel
def start_merit(w: Workspace) -> None:
    w.merit_penalty = 0.0
    for row in range(w.constraints):
        w.merit_weight[row] = natural_weight(w, row)


@kernel
def barrier_slope(w: Workspace, mu: float) -> float:
    slope = dot(w.gradient, w.step, 0, w.variables)
    for row in range(w.equalities, w.constraints):
        slope -= mu * w.slack_step[row] / w.slack[row]
    return slope


@kernel
def search_line(w: Workspace, mu: float, give: float, stays_inside: bool) -> float:
    """Take as much of the step as lowers the merit. Returns the length, 0 if none does."""
    copy(w.x, w.trial_x, w.variables)
    copy(w.residual, w.true_residual, w.constraints)
    cost = w.cost
    slope = _choose_penalty(w, mu)
    merit = _merit(w, mu, 0.0, stays_inside)
    allowance = merit + MERIT_ROUNDING * (abs(merit) + abs(cost))
    longest = length = min(1.0, TO_BOUNDARY * longest_primal_step(w))
    trial = _try(w, mu, length, stays_inside)
    if not trial <= allowance + SUFFICIENT_DECREASE * length * slope:
        length = _correct(w, mu, give, stays_inside, length, allowance + SUFFICIENT_DECREASE * length * slope)
        if length == 0.0:
            length = 0.5 * longest
            while not _try(w, mu, length, stays_inside) <= allowance + SUFFICIENT_DECREASE * length * slope:
                length *= 0.5
                if length < SHORTEST_STEP:
                    return _give_up(w)
        else:
            longest = length
    if not linearise(w):
        return _give_up(w)
    _accept(w, mu, length, stays_inside)
    w.is_slow = bool(abs(cost - w.cost) < SLOW_PROGRESS * abs(cost))
    adapt_damping(w, length / longest)
    return length


@kernel
def _choose_penalty(w: Workspace, mu: float) -> float:
    """Set ν for this step, and return the merit's slope along it."""
    slope = barrier_slope(w, mu)
    violation = work = 0.0
    for row in range(w.constraints):
        violation += (w.residual[row] * w.merit_weight[row]) ** 2
        work += (w.multiplier[row] + w.multiplier_step[row]) * w.residual[row]
    violation = math.sqrt(violation)
    if violation > 0.0:
        # The step's curvature ΔxᵀHΔx is work - slope, by the Newton equations.
        required = (slope + 0.5 * max(0.0, work - slope)) / (0.7 * violation)
        required = max(required, 1e-6)
        w.merit_penalty = max(1.1 * required, 0.5 * (w.merit_penalty + required))
    return min(0.0, slope - w.merit_penalty * violation)


@kernel
def _slack_at(w: Workspace, row: int, length: float, stays_inside: bool) -> float:
    """A slack takes its exact value unless that is far below the step's prediction."""
    predicted, exact = w.slack[row] + length * w.slack_step[row], -w.value[row]
    return exact if stays_inside or exact >= SNAP * predicted else predicted


@kernel
def _merit(w: Workspace, mu: float, length: float, stays_inside: bool) -> float:
    barrier = violation = 0.0
    for row in range(w.constraints):
        residual = w.value[row]
        if row >= w.equalities:
            slack = _slack_at(w, row, length, stays_inside)
            if not slack > 0.5 * (1.0 - TO_BOUNDARY) * w.slack[row]:
                return math.inf
            barrier -= mu * math.log(slack)
            residual += slack
        violation += (residual * w.merit_weight[row]) ** 2
    return w.cost + barrier + w.merit_penalty * math.sqrt(violation)


@kernel
def _try(w: Workspace, mu: float, length: float, stays_inside: bool) -> float:
    copy(w.trial_x, w.x, w.variables)
    add_scaled(w.x, length, w.step, 0, w.variables)
    return _merit(w, mu, length, stays_inside) if evaluate(w) else math.nan


@kernel
def _correct(
    w: Workspace, mu: float, give: float, stays_inside: bool, length: float, required: float
) -> float:
    """Bend a rejected step along the constraints' curvature. If that fails, restore it and return 0."""
    if not w.has_curvature:
        return 0.0
    for _ in range(CORRECTIONS):
        for row in range(w.constraints):
            slack = w.slack[row] + length * w.slack_step[row] if row >= w.equalities else 0.0
            w.residual[row] += (w.value[row] + slack - (1.0 - length) * w.true_residual[row]) / length
        solve_interior_step(w, give)
        length = min(1.0, TO_BOUNDARY * longest_primal_step(w))
        merit = _try(w, mu, length, stays_inside)
        if merit <= required:
            return length
        if math.isnan(merit):
            break
    copy(w.true_residual, w.residual, w.constraints)
    solve_interior_step(w, give)
    return 0.0


@kernel
def _accept(w: Workspace, mu: float, length: float, stays_inside: bool) -> None:
    dual = min(1.0, TO_BOUNDARY * longest_dual_step(w))
    add_scaled(w.multiplier, length, w.multiplier_step, 0, w.equalities)
    for row in range(w.equalities, w.constraints):
        w.slack[row] = _slack_at(w, row, length, stays_inside)
        centred = mu / w.slack[row]
        multiplier = w.multiplier[row] + dual * w.multiplier_step[row]
        w.multiplier[row] = min(max(multiplier, centred / MULTIPLIER_SPREAD), centred * MULTIPLIER_SPREAD)


@kernel
def _give_up(w: Workspace) -> float:
    copy(w.trial_x, w.x, w.variables)
    evaluate(w)
    linearise(w)
    adapt_damping(w, 0.0)
    return 0.0

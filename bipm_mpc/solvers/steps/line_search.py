"""The line search of the interior methods on a nonlinear problem.

A trial point is accepted if it lowers the merit function, or passes the filter.
"""

import math

from bipm_mpc.solvers.core.manifolds import retract
from bipm_mpc.solvers.core.model import evaluate, linearise
from bipm_mpc.solvers.core.newton import adapt_damping
from bipm_mpc.solvers.core.scales import gradient_size, natural_weight
from bipm_mpc.solvers.core.vectors import add_scaled, copy, dot
from bipm_mpc.solvers.core.workspace import FILTER_ENTRIES, Point, Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.interior import longest_dual_step, longest_primal_step, solve_interior_step
from bipm_mpc.solvers.steps.penalty import MERIT_ROUNDING, SHORTEST_STEP, SLOW_PROGRESS, SUFFICIENT_DECREASE

CORRECTIONS = 3
WILD_VIOLATION = 10.0  # times the first
MULTIPLIER_SPREAD = 1e10  # how far z may stray from μ/s


@kernel
def search_line(w: Workspace, mu: float, stays_inside: bool) -> float:
    """Take as much of the step as is accepted. Returns the length, 0 if none is."""
    mark_origin(w, mu, stays_inside)
    prepare_filter(w, mu)
    longest = length = min(1.0, w.merit.to_boundary * longest_primal_step(w))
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
        length = min(1.0, w.merit.to_boundary * longest_primal_step(w))
        if not _try(w, mu, length, stays_inside):
            break
        if _is_accepted(w, first_length):
            return length
    copy(w.merit.residual, w.newton.residual, w.constraints)
    solve_interior_step(w)
    return 0.0


@kernel
def _accept(w: Workspace, mu: float, length: float, stays_inside: bool) -> None:
    dual = min(1.0, w.merit.to_boundary * longest_dual_step(w))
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


# The merit function φ + ν θ, with φ = cost - μ Σ log s and θ = ‖residual‖.
#
# The penalty ν is just large enough that the step descends.

SLACK_TO_BOUNDARY = 0.995
SNAP = 0.7


@kernel
def start_merit(w: Workspace) -> None:
    w.merit.penalty = w.filter.first_violation = 0.0
    for row in range(w.constraints):
        w.merit.weight[row] = natural_weight(w, row)


@kernel
def barrier_slope(w: Workspace, mu: float) -> float:
    slope = dot(w.model.gradient, w.step.x, 0, w.variables)
    for row in range(w.equalities, w.constraints):
        slope -= mu * w.step.slack[row] / w.slack[row]
    return slope


@kernel
def mark_origin(w: Workspace, mu: float, stays_inside: bool) -> None:
    merit = w.merit
    copy(w.x, w.saved.trial_x, w.variables)
    copy(w.newton.residual, merit.residual, w.constraints)
    # Near a solution μ may fall by orders of magnitude in one step, and slacks or multipliers with it.
    merit.to_boundary = max(SLACK_TO_BOUNDARY, 1.0 - mu) if w.progress.is_warm else SLACK_TO_BOUNDARY
    merit.barrier_slope = barrier_slope(w, mu)
    merit.slope = _choose_penalty(w)
    measure_point(w, merit.origin, mu, 0.0, stays_inside)
    merit.rounding = MERIT_ROUNDING * (abs(_merit(w, merit.origin)) + abs(w.model.cost))


@kernel
def lowers_merit(w: Workspace, length: float) -> bool:
    """Armijo's rule, for the trial point."""
    promised = SUFFICIENT_DECREASE * length * w.merit.slope
    return _merit(w, w.merit.trial) <= _merit(w, w.merit.origin) + w.merit.rounding + promised


@kernel
def measure_point(w: Workspace, point: Point, mu: float, length: float, stays_inside: bool) -> None:
    """The point last evaluated, which is this far along the step."""
    barrier = squares = 0.0
    point.cost = w.model.cost
    for row in range(w.constraints):
        residual = w.model.value[row]
        if row >= w.equalities:
            slack = slack_at(w, row, length, stays_inside)
            if not slack > 0.5 * (1.0 - w.merit.to_boundary) * w.slack[row]:
                point.barrier = point.violation = math.inf
                return
            barrier -= mu * math.log(slack)
            residual += slack
        squares += (residual * w.merit.weight[row]) ** 2
    point.barrier, point.violation = w.model.cost + barrier, math.sqrt(squares)


@kernel
def slack_at(w: Workspace, row: int, length: float, stays_inside: bool) -> float:
    """A slack takes its exact value unless that is far below the step's prediction."""
    predicted, exact = w.slack[row] + length * w.step.slack[row], -w.model.value[row]
    return exact if stays_inside or exact >= SNAP * predicted else predicted


@kernel
def _merit(w: Workspace, point: Point) -> float:
    return point.barrier + w.merit.penalty * point.violation


@kernel
def _choose_penalty(w: Workspace) -> float:
    """Set ν for this step, and return the merit's slope along it."""
    slope = w.merit.barrier_slope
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


# Wächter and Biegler's filter: a trial point must lower the violation θ or the barrier function φ.
#
# Large multipliers make a merit function price θ so high that it refuses good steps along curved
# constraints. The filter needs no price. It is too lenient far from feasibility, so there the merit decides.

LEAST_GAIN = 1e-5  # of θ
# As shares of the first θ, or of 1 if that is more.
LARGEST_VIOLATION = 0.1
NEARLY_FEASIBLE = 1e-4


@kernel
def prepare_filter(w: Workspace, mu: float) -> None:
    """At a step's origin. Another μ is another φ, which empties the filter."""
    if w.filter.first_violation == 0.0:
        w.filter.first_violation, w.filter.entries = max(1.0, w.merit.origin.violation), 0
    if w.filter.mu != mu:
        w.filter.mu, w.filter.entries = mu, 0


@kernel
def passes_filter(w: Workspace, length: float) -> bool:
    origin, trial, rounding = w.merit.origin, w.merit.trial, w.merit.rounding
    if not trial.violation <= LARGEST_VIOLATION * w.filter.first_violation:
        return False
    for k in range(min(w.filter.entries, FILTER_ENTRIES)):
        if trial.violation >= w.filter.violation[k] and trial.barrier > w.filter.barrier[k] + rounding:
            return False
    if origin.violation <= NEARLY_FEASIBLE * w.filter.first_violation and _promises_descent(w, length):
        return _descends(w, length)
    return trial.violation < (1.0 - LEAST_GAIN) * origin.violation or trial.barrier <= origin.barrier


@kernel
def bar_return(w: Workspace, length: float) -> None:
    """Enter an accepted step's origin, unless the step delivered the descent that it promised."""
    if not (_promises_descent(w, length) and _descends(w, length)):
        k = w.filter.entries % FILTER_ENTRIES
        w.filter.violation[k], w.filter.barrier[k] = w.merit.origin.violation, w.merit.origin.barrier
        w.filter.entries += 1


@kernel
def _promises_descent(w: Workspace, length: float) -> bool:
    descent = -w.merit.barrier_slope / max(1.0, 0.01 * gradient_size(w))
    return descent > 0.0 and length * descent**2.3 > w.merit.origin.violation**1.1


@kernel
def _descends(w: Workspace, length: float) -> bool:
    promised = SUFFICIENT_DECREASE * length * w.merit.barrier_slope
    return w.merit.trial.barrier <= w.merit.origin.barrier + promised + w.merit.rounding

"""The merit function φ + ν θ, with φ = cost - μ Σ log s and θ = ‖residual‖.

The penalty ν is just large enough that the step descends.
"""

import math

from bipm_mpc.solvers.core.scales import natural_weight
from bipm_mpc.solvers.core.state import Point
from bipm_mpc.solvers.core.vectors import copy, dot
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.penalty import MERIT_ROUNDING, SUFFICIENT_DECREASE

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
            if not slack > 0.5 * (1.0 - SLACK_TO_BOUNDARY) * w.slack[row]:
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

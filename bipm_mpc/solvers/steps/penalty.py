"""Newton steps on a penalty function, for the augmented Lagrangian and for phase I.

A constraint's multiplier is estimated as λ + weight × value, which for an inequality is not below zero.
The function is cost_weight × cost + Σ estimate² / (2 weight), and λ stays fixed while it is minimised.
With `smoothing` μ, each inequality has the slack that is best under a barrier -μ log s, so no estimate is 0.
"""

import math

from bipm_mpc.solvers.core.manifolds import retract
from bipm_mpc.solvers.core.model import add_hessian_product, current_cost, evaluate, linearise, refresh_qp
from bipm_mpc.solvers.core.newton import (
    PENALISED,
    adapt_damping,
    factorise_convex,
    factorise_nonlinear,
    solve_step,
)
from bipm_mpc.solvers.core.vectors import add_scaled, copy, dot, fill
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel

SUFFICIENT_DECREASE = 1e-4
MERIT_ROUNDING = 1e-13
WILD_STEP = 1e4
SHORTEST_STEP = 1e-14
SLOW_PROGRESS = 0.2  # the share of the merit under which a gain counts as slow


@inlined_kernel
def _estimate(w: Workspace, row: int, value: float) -> float:
    estimate = w.penalty.multiplier[row] + w.penalty.weight[row] * value
    if row < w.equalities:
        return estimate
    if w.penalty.smoothing == 0.0:
        return max(estimate, 0.0)
    product = w.penalty.smoothing * w.penalty.weight[row]
    larger = 0.5 * (abs(estimate) + math.sqrt(estimate**2 + 4.0 * product))
    return larger if estimate > 0.0 else product / larger


@inlined_kernel
def _slope_of_estimate(w: Workspace, row: int) -> float:
    weight, square = w.penalty.weight[row], w.multiplier[row] ** 2
    if row < w.equalities or w.penalty.smoothing == 0.0:
        return weight if row < w.equalities or w.multiplier[row] > 0.0 else 0.0
    return weight * square / (square + w.penalty.smoothing * weight)


@kernel
def estimate_multipliers(w: Workspace) -> None:
    for row in range(w.constraints):
        w.multiplier[row] = _estimate(w, row, w.model.value[row])


@kernel
def penalty_step(w: Workspace, damping: float, is_full: bool) -> tuple[float, float]:
    """One step from the current estimates. Returns its length, 0 if it failed, and the Newton decrement.

    `is_full` spares a QP the line search, which stops at each change of the active rows.
    """
    w.newton.regularisation = PENALISED
    for row in range(w.constraints):
        w.newton.estimate[row] = w.multiplier[row]
        w.newton.weight[row] = _slope_of_estimate(w, row)
    if w.is_convex_qp:
        factorise_convex(w, damping)
    elif not factorise_nonlinear(w, damping):
        return 0.0, 0.0
    solve_step(w)
    cost_slope = w.model.cost_weight * dot(w.model.gradient, w.step.x, 0, w.variables)
    decrement = -cost_slope - dot(w.newton.estimate, w.step.rows, 0, w.constraints)
    if w.is_convex_qp:
        if is_full and _is_wild(w):
            is_full, w.penalty.full_steps = False, 0
        length = 1.0 if is_full else _minimise_along_step(w, cost_slope)
        add_scaled(w.x, length, w.step.x, 0, w.variables)
        refresh_qp(w)
    else:
        length = _backtrack(w, decrement)
    estimate_multipliers(w)
    return length, decrement


@kernel
def _is_wild(w: Workspace) -> bool:
    """The step runs off along a direction that no cost or active row holds."""
    is_wild = False
    for j in range(w.variables):
        is_wild |= abs(w.step.x[j]) > WILD_STEP * (w.scales.variable[j] + abs(w.x[j]))
    return is_wild


@kernel
def _minimise_along_step(w: Workspace, cost_slope: float) -> float:
    """An exact line search: along a step, a QP's penalty function is convex and piecewise quadratic."""
    fill(w.kkt.stationarity, 0.0, w.variables)
    add_hessian_product(w, w.step.x, w.kkt.stationarity)
    cost_curvature = w.model.cost_weight * dot(w.kkt.stationarity, w.step.x, 0, w.variables)
    low, high, length = 0.0, 1.0, 1.0
    for _ in range(60):
        slope, curvature = cost_slope + length * cost_curvature, cost_curvature
        for row in range(w.constraints):
            estimate = _estimate(w, row, w.model.value[row] + length * w.step.rows[row])
            slope += estimate * w.step.rows[row]
            curvature += (estimate != 0.0) * w.penalty.weight[row] * w.step.rows[row] ** 2
        if slope <= 0.0:
            low = length
        else:
            high = length
        guess = length - slope / curvature
        if low == 1.0 or abs(guess - length) <= 1e-9 * length:
            break
        length = guess if low < guess < high else 0.5 * (low + high)
    # Stopping a hair late takes in the row whose kink is at the minimum.
    return min(1.0, length * (1.0 + 1e-8))


@kernel
def penalty_merit(w: Workspace) -> float:
    total = w.model.cost_weight * current_cost(w)
    for row in range(w.constraints):
        estimate = _estimate(w, row, w.model.value[row])
        total += 0.5 * estimate**2 / w.penalty.weight[row]
        if w.penalty.smoothing > 0.0 and row >= w.equalities:
            total += w.penalty.smoothing * math.log(estimate)  # the slack is μ over the estimate
    return total


@kernel
def _backtrack(w: Workspace, decrement: float) -> float:
    copy(w.x, w.saved.trial_x, w.variables)
    merit, length = penalty_merit(w), 1.0
    while length > SHORTEST_STEP:
        retract(w, w.saved.trial_x, length)
        required = merit - SUFFICIENT_DECREASE * length * decrement + MERIT_ROUNDING * abs(merit)
        if evaluate(w) and penalty_merit(w) <= required and linearise(w):
            w.newton.is_slow = bool(merit - penalty_merit(w) < SLOW_PROGRESS * abs(merit))
            adapt_damping(w, length)
            return length
        copy(w.saved.trial_x, w.x, w.variables)
        length *= 0.5
    evaluate(w)
    linearise(w)
    return 0.0

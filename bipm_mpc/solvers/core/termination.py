"""The optimality test that every back end must pass, and the budget of iterations and time."""

import math

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.model import (
    add_transposed_product,
    cost_of,
    gradient_size,
    largest_violation,
    violation_of,
)
from bipm_mpc.solvers.core.state import LOG_COLUMNS
from bipm_mpc.solvers.core.vectors import copy, dot
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.clock import monotonic
from bipm_mpc.solvers.jit.compiler import kernel

RUNAWAY = 1e15
ROUNDING = 2e-15  # of a sum, as a share of its terms' sizes


@kernel
def is_optimal(w: Workspace) -> bool:
    """The Karush-Kuhn-Tucker conditions at `x` and `multiplier`. NaN fails each comparison."""
    size = gradient_size(w)
    allowed, is_clear = finest_tolerance(w, size), True
    for row in range(w.equalities):
        is_clear &= abs(w.model.value[row]) <= w.scales.row_tolerance[row]
    for row in range(w.equalities, w.constraints):
        is_clear &= _is_settled(w, row, w.scales.row_tolerance[row], allowed)
    # Rounding is costly to bound, and seldom matters.
    if not (is_clear or _is_settled_within_rounding(w, allowed)):
        return False
    return dual_error(w, size) == 0.0


@kernel
def _is_settled(w: Workspace, row: int, width: float, allowed: float) -> bool:
    """An inequality holds, and has a multiplier only if it is within `width` of its boundary."""
    multiplier, value = w.multiplier[row], w.model.value[row]
    return (value <= width) & (multiplier >= 0.0) & (multiplier * (-value - width) <= allowed)


@kernel
def _is_settled_within_rounding(w: Workspace, allowed: float) -> bool:
    for row in range(w.constraints):
        width = w.scales.row_tolerance[row] + rounding_of_row(w, row)
        is_met = abs(w.model.value[row]) <= width
        if not (is_met if row < w.equalities else _is_settled(w, row, width, allowed)):
            return False
    return True


@kernel
def finest_tolerance(w: Workspace, size_of_gradient: float) -> float:
    """For complementarity, where a weakly active row errs by its root, and for lightly weighted variables."""
    return w.options.tolerance * max(1.0, 1e-4 * size_of_gradient)


@kernel
def is_feasible(w: Workspace) -> bool:
    for row in range(w.constraints):
        excess = violation_of(w, row) - w.scales.row_tolerance[row]
        if math.isnan(w.model.value[row]) or (excess > 0.0 and excess > rounding_of_row(w, row)):
            return False
    return True


@kernel
def rounding_of_row(w: Workspace, row: int) -> float:
    terms = 0.0
    for entry in range(w.model.row_start[row], w.model.row_start[row + 1]):
        terms += abs(w.model.jacobian[entry] * w.x[w.model.entry_column[entry]])
    return ROUNDING * terms


@kernel
def set_stationarity(w: Workspace) -> None:
    """The gradient of the Lagrangian."""
    copy(w.model.gradient, w.kkt.stationarity, w.variables)
    add_transposed_product(w, w.multiplier, w.kkt.stationarity, 0, w.constraints)


@kernel
def dual_error(w: Workspace, size_of_gradient: float) -> float:
    """The largest scaled entry of the Lagrangian's gradient; 0 if tolerance and rounding explain all."""
    set_stationarity(w)
    # Weights near their cap leave this much noise in every entry.
    finest = max(finest_tolerance(w, size_of_gradient), w.options.tolerance * min(size_of_gradient, 100.0))
    is_small = True
    for j in range(w.variables):
        own = w.options.tolerance * abs(w.model.gradient[j]) * w.scales.variable[j]
        is_small &= abs(w.kkt.stationarity[j]) * w.scales.variable[j] <= max(finest, own)
    if is_small:
        return 0.0
    _set_allowances(w, size_of_gradient)
    largest = 0.0
    for j in range(w.variables):
        error = abs(w.kkt.stationarity[j]) * w.scales.variable[j]
        if not math.isfinite(error):
            return math.inf
        if error > finest + w.kkt.allowance[j] * w.scales.variable[j]:
            largest = max(largest, error)
    return largest


@kernel
def _set_allowances(w: Workspace, size_of_gradient: float) -> None:
    """Each entry is judged by its own terms, so that a steep penalty elsewhere cannot hide its error."""
    model, allowance = w.model, w.kkt.allowance
    for j in range(w.variables):
        allowance[j] = abs(model.gradient[j])
    for k in range(model.row_start[w.constraints]):
        allowance[model.entry_column[k]] += abs(model.jacobian[k] * w.multiplier[model.entry_row[k]])
    for j in range(w.variables):
        terms = min(allowance[j], size_of_gradient / w.scales.variable[j])
        allowance[j] = w.options.tolerance * terms + ROUNDING * abs(model.hessian[j] * w.x[j])
    for row in range(w.constraints, w.residuals_end):
        noise = 2.0 * (rounding_of_row(w, row) + ROUNDING * abs(w.multiplier[row]))
        for k in range(model.row_start[row], model.row_start[row + 1]):
            allowance[model.entry_column[k]] += abs(model.jacobian[k]) * noise


@kernel
def may_iterate(w: Workspace) -> bool:
    """Count one more iteration, or set `status` to the limit that forbids it."""
    if w.progress.iterations >= w.options.max_iterations:
        w.progress.status = status.MAX_ITERATIONS
        return False
    if w.progress.iterations % 8 == 7 and has_diverged(w, RUNAWAY) and is_feasible(w):
        w.progress.status = status.UNBOUNDED
        return False
    if w.progress.deadline < math.inf:
        now = monotonic()
        expected_end = now + (now - w.progress.iteration_started)
        w.progress.iteration_started = now
        if expected_end >= w.progress.started + w.progress.deadline:
            w.progress.status = status.DEADLINE
            return False
    w.progress.iterations += 1
    return True


@kernel
def has_diverged(w: Workspace, limit: float) -> bool:
    """The iterate has run beyond `limit` times its scale, and the cost below -`limit`."""
    return scaled_size(w) > limit and current_cost(w) < -limit


@kernel
def scaled_size(w: Workspace) -> float:
    reach = 0.0
    for j in range(w.variables):
        reach = max(reach, abs(w.x[j]) / w.scales.variable[j])
    return reach


@kernel
def current_cost(w: Workspace) -> float:
    if not w.is_convex_qp:
        return w.model.cost
    slope = dot(w.qp.linear_term, w.x, 0, w.variables) + dot(w.model.gradient, w.x, 0, w.variables)
    return cost_of(w, w.qp.offset) + 0.5 * slope


@kernel
def log_iteration(w: Workspace, phase: int, parameter: float, length: float) -> None:
    if not w.progress.is_logging or w.progress.logged >= w.options.max_iterations:
        return
    log, at = w.progress.log, LOG_COLUMNS * w.progress.logged
    log[at], log[at + 1], log[at + 2] = phase, current_cost(w), largest_violation(w)
    log[at + 3], log[at + 4] = parameter, length
    w.progress.logged += 1

"""The optimality test that every back end must pass, and the budget of iterations and time."""

import math

from bipm_mpc.solvers import status
from bipm_mpc.solvers.clock import monotonic
from bipm_mpc.solvers.jit import kernel
from bipm_mpc.solvers.model import add_row_forces, cost_of, gradient_size, largest_violation, violation_of
from bipm_mpc.solvers.vectors import copy, dot
from bipm_mpc.solvers.workspace import LOG_COLUMNS, Workspace

RUNAWAY = 1e15
ROUNDING = 2e-15  # of a sum, as a share of its terms' sizes


@kernel
def is_optimal(w: Workspace) -> bool:
    """The Karush-Kuhn-Tucker conditions at `x` and `multiplier`. NaN fails each comparison."""
    size = gradient_size(w)
    allowed, is_clear = finest_tolerance(w, size), True
    for row in range(w.equalities):
        is_clear &= abs(w.value[row]) <= w.row_tolerance[row]
    for row in range(w.equalities, w.constraints):
        is_clear &= _is_settled(w, row, w.row_tolerance[row], allowed)
    # Rounding is costly to bound, and seldom matters.
    if not (is_clear or _is_settled_within_rounding(w, allowed)):
        return False
    return dual_error(w, size) == 0.0


@kernel
def _is_settled(w: Workspace, row: int, width: float, allowed: float) -> bool:
    """An inequality holds, and only pushes if it is within `width` of its boundary."""
    multiplier, value = w.multiplier[row], w.value[row]
    return (value <= width) & (multiplier >= 0.0) & (multiplier * (-value - width) <= allowed)


@kernel
def _is_settled_within_rounding(w: Workspace, allowed: float) -> bool:
    for row in range(w.constraints):
        width = w.row_tolerance[row] + rounding_of_row(w, row)
        if not (abs(w.value[row]) <= width if row < w.equalities else _is_settled(w, row, width, allowed)):
            return False
    return True


@kernel
def finest_tolerance(w: Workspace, size_of_gradient: float) -> float:
    """For complementarity, where a weakly active row errs by its root, and for lightly weighted variables."""
    return w.tolerance * max(1.0, 1e-4 * size_of_gradient)


@kernel
def is_feasible(w: Workspace) -> bool:
    for row in range(w.constraints):
        excess = violation_of(w, row) - w.row_tolerance[row]
        if math.isnan(w.value[row]) or (excess > 0.0 and excess > rounding_of_row(w, row)):
            return False
    return True


@kernel
def rounding_of_row(w: Workspace, row: int) -> float:
    terms = 0.0
    for entry in range(w.row_start[row], w.row_start[row + 1]):
        terms += abs(w.jacobian[entry] * w.x[w.entry_column[entry]])
    return ROUNDING * terms


@kernel
def set_stationarity(w: Workspace) -> None:
    """The gradient of the Lagrangian."""
    copy(w.gradient, w.stationarity, w.variables)
    add_row_forces(w, w.multiplier, w.stationarity, 0, w.constraints)


@kernel
def dual_error(w: Workspace, size_of_gradient: float) -> float:
    """The largest scaled entry of the Lagrangian's gradient; 0 if tolerance and rounding explain all."""
    set_stationarity(w)
    # Weights near their cap leave this much noise in every entry.
    finest = max(finest_tolerance(w, size_of_gradient), w.tolerance * min(size_of_gradient, 100.0))
    is_small = True
    for j in range(w.variables):
        own = w.tolerance * abs(w.gradient[j]) * w.scale[j]
        is_small &= abs(w.stationarity[j]) * w.scale[j] <= max(finest, own)
    if is_small:
        return 0.0
    _set_allowances(w, size_of_gradient)
    largest = 0.0
    for j in range(w.variables):
        error = abs(w.stationarity[j]) * w.scale[j]
        if not math.isfinite(error):
            return math.inf
        if error > finest + w.allowance[j] * w.scale[j]:
            largest = max(largest, error)
    return largest


@kernel
def _set_allowances(w: Workspace, size_of_gradient: float) -> None:
    """Each entry is judged by its own terms, so that a steep penalty elsewhere cannot hide its error."""
    for j in range(w.variables):
        w.allowance[j] = abs(w.gradient[j])
    for entry in range(w.row_start[w.constraints]):
        w.allowance[w.entry_column[entry]] += abs(w.jacobian[entry] * w.multiplier[w.entry_row[entry]])
    for j in range(w.variables):
        terms = min(w.allowance[j], size_of_gradient / w.scale[j])
        w.allowance[j] = w.tolerance * terms + ROUNDING * abs(w.hessian[j] * w.x[j])
    for row in range(w.constraints, w.residuals_end):
        noise = 2.0 * (rounding_of_row(w, row) + ROUNDING * abs(w.multiplier[row]))
        for entry in range(w.row_start[row], w.row_start[row + 1]):
            w.allowance[w.entry_column[entry]] += abs(w.jacobian[entry]) * noise


@kernel
def may_iterate(w: Workspace) -> bool:
    """Count one more iteration, or set `status` to the limit that forbids it."""
    if w.iterations >= w.max_iterations:
        w.status = status.MAX_ITERATIONS
        return False
    if w.iterations % 8 == 7 and has_diverged(w, RUNAWAY) and is_feasible(w):
        w.status = status.UNBOUNDED
        return False
    if w.deadline < math.inf:
        now = monotonic()
        expected_end = now + (now - w.iteration_started)
        w.iteration_started = now
        if expected_end >= w.started + w.deadline:
            w.status = status.DEADLINE
            return False
    w.iterations += 1
    return True


@kernel
def has_diverged(w: Workspace, limit: float) -> bool:
    """The iterate has run beyond `limit` times its scale, and the cost below -`limit`."""
    return reach_of(w) > limit and current_cost(w) < -limit


@kernel
def reach_of(w: Workspace) -> float:
    reach = 0.0
    for j in range(w.variables):
        reach = max(reach, abs(w.x[j]) / w.scale[j])
    return reach


@kernel
def current_cost(w: Workspace) -> float:
    if not w.is_convex_qp:
        return w.cost
    slope = dot(w.linear_term, w.x, 0, w.variables) + dot(w.gradient, w.x, 0, w.variables)
    return cost_of(w, w.offset) + 0.5 * slope


@kernel
def log_iteration(w: Workspace, phase: int, parameter: float, length: float) -> None:
    if not w.is_logging or w.logged >= w.max_iterations:
        return
    at = LOG_COLUMNS * w.logged
    w.log[at], w.log[at + 1], w.log[at + 2] = phase, current_cost(w), largest_violation(w)
    w.log[at + 3], w.log[at + 4] = parameter, length
    w.logged += 1

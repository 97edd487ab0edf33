"""The optimality test that every back end must pass, and what to call a solve that does not."""

import math

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.model import (
    add_transposed_product,
    current_cost,
    refresh,
    refresh_qp,
    violation_of,
)
from bipm_mpc.solvers.core.scales import gradient_size, scaled_size
from bipm_mpc.solvers.core.vectors import copy, dot, signed_sums
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel

# How small each error must be, and how small rounding lets it be.

STILL = 1e-13  # a step that is this share of a variable is all but rounding
GAP = 100.0  # in tolerances
ROUNDING = 2e-15  # of a sum, as a share of its terms' sizes


@kernel
def finest_tolerance(w: Workspace, size_of_gradient: float) -> float:
    """For complementarity, where a weakly active row errs by its root, and for lightly weighted variables."""
    return w.options.tolerance * max(1.0, 1e-4 * size_of_gradient)


@kernel
def least_barrier_weight(w: Workspace) -> float:
    """A μ at which the central path passes both the test of each row and that of the whole gap."""
    by_row = 0.1 * finest_tolerance(w, gradient_size(w))
    by_gap = 0.3 * GAP * w.options.tolerance / max(w.constraints - w.equalities, 1)
    return by_row if by_row <= by_gap else min(by_row, by_gap * max(1.0, abs(current_cost(w))))


@kernel
def rounding_of_row(w: Workspace, row: int) -> float:
    terms = 0.0
    for entry in range(w.model.row_start[row], w.model.row_start[row + 1]):
        terms += abs(w.model.jacobian[entry] * w.x[w.model.entry_column[entry]])
    return ROUNDING * terms


@kernel
def set_allowances(w: Workspace, size_of_gradient: float) -> None:
    """Each entry is judged by its own terms, so that a steep penalty elsewhere cannot hide its error."""
    model, allowance = w.model, w.kkt.allowance
    for j in range(w.variables):
        allowance[j] = abs(model.gradient[j])
    for k in range(model.row_start[w.constraints]):
        allowance[model.entry_column[k]] += abs(model.jacobian[k] * w.multiplier[model.entry_row[k]])
    # The curvature of objectives and constraints is that of the last step, so that must have been tiny.
    is_still = bool(not w.is_convex_qp and w.progress.iterations > 0)
    for j in range(w.variables if is_still else 0):
        is_still &= abs(w.step.x[j]) <= w.options.tolerance + STILL * abs(w.x[j])
    for j in range(w.variables):
        terms = min(allowance[j], size_of_gradient / w.scales.variable[j])
        curvature = max(abs(model.hessian[j]), abs(w.kkt.curvature[j]) if is_still else 0.0)
        allowance[j] = w.options.tolerance * terms + ROUNDING * curvature * abs(w.x[j])
    for row in range(w.constraints, w.residuals_end):
        noise = 2.0 * (rounding_of_row(w, row) + ROUNDING * abs(w.multiplier[row]))
        for k in range(model.row_start[row], model.row_start[row + 1]):
            allowance[model.entry_column[k]] += abs(model.jacobian[k]) * noise


FAR = 1e8  # times its scale
BEYOND_DATA = 1e3
CLOSE = 1024.0  # in tolerances; a power of two, so that it is undone exactly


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
    return dual_error(w, size) == 0.0 and _closes_gap(w) and not is_lost(w)


@kernel
def is_lost(w: Workspace) -> bool:
    """The iterate lies where rounding could hide a slope or a conflict, and nothing in the data put it there.

    The test allows for rounding, so far enough along a ray it would pass anything.
    """
    is_far = False
    for j in range(w.variables):
        is_far |= abs(w.x[j]) > FAR * w.scales.variable[j]
    if not is_far:
        return False
    noise = 0.0
    for j in range(w.variables):
        curvature = max(abs(w.model.hessian[j]), abs(w.kkt.curvature[j]))
        noise = max(noise, curvature * abs(w.x[j]) * w.scales.variable[j])
    is_noisy = w.qp.is_quadratic or noise > FAR * gradient_size(w)
    return bool(is_noisy) and scaled_size(w) > BEYOND_DATA * _reach_of_data(w)


@kernel
def _reach_of_data(w: Workspace) -> float:
    """How many scales from 0 the costs' targets lie, and the limits that the iterate has approached."""
    model, reach = w.model, 0.0
    for row in range(w.residuals_end):
        product = norm = 0.0
        for entry in range(model.row_start[row], model.row_start[row + 1]):
            product += model.jacobian[entry] * w.x[model.entry_column[entry]]
            norm += abs(model.jacobian[entry]) * w.scales.variable[model.entry_column[entry]]
        offset = w.qp.offset[row] if model.is_affine[row] else model.value[row] - product
        if norm > 0.0 and (row >= w.constraints or abs(offset + product) < 0.9 * abs(offset)):
            reach = max(reach, abs(offset) / norm)
    for j in range(w.variables if w.is_convex_qp else 0):
        if model.hessian[j] > 0.0:
            reach = max(reach, abs(w.qp.linear_term[j]) / (model.hessian[j] * w.scales.variable[j]))
    return reach


@kernel
def _closes_gap(w: Workspace) -> bool:
    """The whole duality gap, in which large multipliers or variables make small errors count.

    Its parts are taken one by one, so that they cannot cancel.
    """
    shift = noise = 0.0
    above, below = signed_sums(w.multiplier, w.model.value, w.constraints)
    if w.is_convex_qp:
        shift = abs(dot(w.kkt.stationarity, w.x, 0, w.variables))
    allowed = GAP * w.options.tolerance
    if max(above, below, shift) <= allowed:
        return True
    for j in range(w.variables):
        noise += ROUNDING * abs(w.model.hessian[j]) * w.x[j] ** 2
    return max(above, below, shift - noise) <= allowed * max(1.0, abs(current_cost(w)))


@kernel
def is_optimal_afresh(w: Workspace) -> bool:
    """For a QP whose values were summed step by step, and may have drifted."""
    if not is_optimal(w):
        return False
    refresh_qp(w)
    return is_optimal(w)


@kernel
def is_close(w: Workspace) -> bool:
    """The iterate would pass at a looser tolerance."""
    _loosen(w, CLOSE)
    passes = is_optimal(w)
    _loosen(w, 1.0 / CLOSE)
    return passes


@kernel
def _loosen(w: Workspace, factor: float) -> None:
    w.options.tolerance *= factor
    for row in range(w.constraints):
        w.scales.row_tolerance[row] *= factor


@kernel
def _is_settled(w: Workspace, row: int, width: float, allowed: float) -> bool:
    """An inequality holds, and has a multiplier only if it is within `width` of its boundary."""
    multiplier, value = w.multiplier[row], w.model.value[row]
    return (value <= width) & (multiplier >= 0.0) & (multiplier * (-value - width) <= allowed)


@kernel
def _is_settled_within_rounding(w: Workspace, allowed: float) -> bool:
    for row in range(w.constraints - 1, -1, -1):  # an inequality is likelier to fail
        width = w.scales.row_tolerance[row] + rounding_of_row(w, row)
        is_met = abs(w.model.value[row]) <= width
        if not (is_met if row < w.equalities else _is_settled(w, row, width, allowed)):
            return False
    return True


@kernel
def is_feasible(w: Workspace) -> bool:
    for row in range(w.constraints):
        excess = violation_of(w, row) - w.scales.row_tolerance[row]
        if math.isnan(w.model.value[row]) or (excess > 0.0 and excess > rounding_of_row(w, row)):
            return False
    return True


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
    set_allowances(w, size_of_gradient)
    largest = 0.0
    for j in range(w.variables):
        error = abs(w.kkt.stationarity[j]) * w.scales.variable[j]
        if not math.isfinite(error):
            return math.inf
        if error > finest + w.kkt.allowance[j] * w.scales.variable[j]:
            largest = max(largest, error)
    return largest


@kernel
def is_inside(w: Workspace) -> bool:
    inside = True
    for row in range(w.equalities, w.constraints):
        inside &= w.model.value[row] < 0.0
    return inside


# What to call a solve that did not pass the optimality test.

DIVERGED = 1e9  # enough to call a solve unbounded that has failed anyway
ALONG_RAY = 1e-7  # how far a row may rise along a ray, as a share of its steepest slope


@kernel
def is_unbounded(w: Workspace, limit: float) -> bool:
    """The iterate has run beyond `limit` times its scale and the cost below -`limit`, along an open ray.

    The ray is from the start to the iterate. The cost must still fall along it, and no row may close it.
    """
    size = scaled_size(w)
    if not size > limit:
        return False
    model, slope, noise = w.model, 0.0, 0.0
    for j in range(w.variables):
        slope += model.gradient[j] * (w.x[j] - w.saved.first_x[j])
        noise += ROUNDING * abs(model.hessian[j]) * w.x[j] ** 2
    # Rounding swamps a QP's cost out here, but not its linear part.
    cost = dot(w.qp.linear_term, w.x, 0, w.variables) if w.is_convex_qp else model.cost
    if not cost < -limit:
        return False
    for row in range(w.constraints):
        rise = 0.0
        for entry in range(model.row_start[row], model.row_start[row + 1]):
            j = model.entry_column[entry]
            rise += model.jacobian[entry] * (w.x[j] - w.saved.first_x[j])
        rise = abs(rise) if row < w.equalities else rise
        if not max(rise, violation_of(w, row)) <= ALONG_RAY * size * w.scales.row_norm[row]:
            return False
    return slope < 0.9 * cost + noise * w.is_convex_qp


@kernel
def remember_if_close(w: Workspace) -> None:
    """Before a stalled method starts again."""
    if is_close(w):
        w.saved.has_close = True
        copy(w.x, w.saved.close_x, w.variables)
        copy(w.multiplier, w.saved.close_multiplier, w.constraints)


@kernel
def name_failure(w: Workspace, outcome: int) -> int:
    """The final status for any outcome but SOLVED. An inaccurate result is put back as the iterate."""
    if outcome == status.STALLED or outcome == status.NO_INTERIOR:
        remember_if_close(w)
    if w.saved.has_close and outcome != status.DEADLINE:
        copy(w.saved.close_x, w.x, w.variables)
        copy(w.saved.close_multiplier, w.multiplier, w.constraints)
        w.kkt.is_close = refresh(w)
        return status.INACCURATE
    if outcome == status.INFEASIBLE or outcome == status.DEADLINE:
        return outcome
    w.kkt.is_close = bool(is_close(w))
    if outcome == status.UNBOUNDED or is_unbounded(w, DIVERGED):
        return status.UNBOUNDED
    return status.MAX_ITERATIONS if outcome == status.MAX_ITERATIONS else status.NUMERICAL_FAILURE

"""The optimality test that every back end must pass."""

import math

from bipm_mpc.solvers.core.model import (
    add_transposed_product,
    current_cost,
    refresh_qp,
    violation_of,
)
from bipm_mpc.solvers.core.scales import gradient_size
from bipm_mpc.solvers.core.tolerances import GAP, ROUNDING, finest_tolerance, rounding_of_row, set_allowances
from bipm_mpc.solvers.core.vectors import copy, dot, signed_sums
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel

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
    return dual_error(w, size) == 0.0 and _closes_gap(w)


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
    for row in range(w.constraints):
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

"""Measures how large the cost and the constraints are, so that nothing depends on their units."""

import math

from bipm_mpc.solvers.core.vectors import fill, largest_product
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.record import Reals

STEEPEST_ROW = 1e4  # a larger norm more likely means that a tiny variable was given no scale
STEEPEST_UNSCALED_ROW = 1e2  # the scales that we choose must not loosen the tolerance much
FLATTEST_NONLINEAR_ROW = 1e-2  # the norm of a nonlinear row whose gradient happens to vanish


@kernel
def measure_scales(w: Workspace, gradient: Reals) -> None:
    """How large the cost and each constraint are, over a typical change of each variable."""
    model, scales, squares = w.model, w.scales, w.scales.row_norm
    cost = max(1.0, largest_product(gradient, scales.variable, w.variables))
    for j in range(w.variables):
        cost = max(cost, model.hessian[j] * scales.variable[j] ** 2)
    fill(squares, 0.0, w.constraints)
    for entry in range(model.row_start[w.constraints]):
        slope = model.jacobian[entry] * scales.variable[model.entry_column[entry]]
        squares[model.entry_row[entry]] += slope**2
    for row in range(0 if w.qp.is_quadratic else w.constraints):
        if not model.is_affine[row]:
            scales.true_share[row] = min(1.0, squares[row] / FLATTEST_NONLINEAR_ROW**2)
            squares[row] = max(squares[row], FLATTEST_NONLINEAR_ROW**2)
    steepest, tolerance = STEEPEST_ROW if scales.any_given else STEEPEST_UNSCALED_ROW, w.options.tolerance
    for row in range(w.constraints):
        square = 1.0 if squares[row] == 0.0 else squares[row]
        norm = scales.row_norm[row] = math.sqrt(square)
        scales.row_tolerance[row] = tolerance * min(norm, steepest)
        scales.weight[row], scales.inverse_weight[row] = cost / square, square / cost
    scales.cost = cost


@kernel
def rescale_to_multipliers(w: Workspace) -> None:
    """Multipliers far above the cost's scale, as on a thin interior, need heavier rows to move at all."""
    ratio = max(1.0, largest_product(w.multiplier, w.scales.row_norm, w.constraints) / w.scales.cost)
    w.scales.cost *= ratio
    for row in range(w.constraints):
        w.scales.weight[row] *= ratio
        w.scales.inverse_weight[row] /= ratio


@kernel
def gradient_size(w: Workspace) -> float:
    """The change of the cost over a typical change of a variable, and at least 1."""
    return max(1.0, largest_product(w.model.gradient, w.scales.variable, w.variables))


@kernel
def scaled_size(w: Workspace) -> float:
    reach = 0.0
    for j in range(w.variables):
        reach = max(reach, abs(w.x[j]) / w.scales.variable[j])
    return reach


@kernel
def natural_weight(w: Workspace, row: int) -> float:
    """What makes a row's value comparable with the others'."""
    return 1.0 / (w.scales.row_norm[row] if w.model.is_affine[row] else max(w.scales.row_norm[row], 1.0))


# Chooses the scales of a QP that was given none.

RUIZ_PASSES = 6
SMALLEST_SCALE, LARGEST_SCALE = 1e-12, 1e12


@kernel
def equilibrate(w: Workspace) -> None:
    """Ruiz's iteration on a QP: scale [H Jᵀ; J 0] until each row and column has a largest entry of 1.

    The rows' scales are not kept, because `measure_scales` finds them again. Bounds say nothing of scale.
    """
    model, scale, largest, row_scale = w.model, w.scales.variable, w.kkt.allowance, w.scales.row_norm
    fill(scale, 1.0, w.variables)
    fill(row_scale, 1.0, w.constraints)
    for _ in range(RUIZ_PASSES):
        _measure_hessian_columns(w, largest)
        for row in range(w.constraints):
            start, stop, row_largest = model.row_start[row], model.row_start[row + 1], 0.0
            for entry in range(start, stop if stop - start > 1 else start):
                j = model.entry_column[entry]
                size = abs(model.jacobian[entry]) * row_scale[row] * scale[j]
                largest[j], row_largest = max(largest[j], size), max(row_largest, size)
            if row_largest > 0.0:
                row_scale[row] /= math.sqrt(row_largest)
        for j in range(w.variables):
            if largest[j] > 0.0:
                scale[j] = min(max(scale[j] / math.sqrt(largest[j]), SMALLEST_SCALE), LARGEST_SCALE)


@kernel
def _measure_hessian_columns(w: Workspace, largest: Reals) -> None:
    """A convex Hessian's entries are bounded by its diagonal's."""
    for j in range(w.variables):
        largest[j] = abs(w.model.hessian[j]) * w.scales.variable[j] ** 2


# Chooses a nonlinear problem's scales where none is given: from the start, and then from the iterates.
#
# The variables of a family share one. Bounds count for little, since wide ones often stand for none.

BEYOND_START = 10.0  # how far bounds, or a start of 0 that tells nothing, can raise a scale
BEYOND_SPREAD = 30.0  # a family that lies closer together than this, like map coordinates, has an offset
OUTGROWN = 3.0
SHRUNK = 1e-3


@kernel
def scale_from_start(w: Workspace) -> None:
    scales, lower, upper = w.scales, w.kkt.stationarity, w.kkt.allowance
    lowest, highest = w.saved.stuck_x, w.saved.trial_x
    _find_bounds(w, lower, upper)
    fill(lowest, math.inf, w.variables)
    fill(highest, -math.inf, w.variables)
    for j in range(w.variables):
        family, start = scales.family[j], min(max(w.x[j], lower[j]), upper[j])
        lowest[family], highest[family] = min(lowest[family], start), max(highest[family], start)
    for j in range(w.variables):
        if scales.is_given[j]:
            scales.least[j] = scales.most[j] = scales.variable[j]
            continue
        low, high, width = lowest[scales.family[j]], highest[scales.family[j]], upper[j] - lower[j]
        # A small start may mean nothing, but narrow bounds do.
        scales.least[j] = min(1.0, width) if width > 0.0 else 1.0
        size = max(-low, high) if low == high else min(max(-low, high), BEYOND_SPREAD * (high - low))
        size = max(size, scales.least[j])
        is_unknown = low == 0.0 == high and not scales.may_wind[j]
        if width < math.inf or is_unknown:
            share = 0.1 if scales.may_wind[j] else 0.5  # a model is good for a small part of a turn
            size = max(size, min(share * width, BEYOND_START * size))
        scales.variable[j] = size
        scales.most[j] = scales.variable[j] if scales.may_wind[j] and width == math.inf else math.inf


@kernel
def follow_iterate(w: Workspace, may_grow: bool) -> bool:
    """If a family has moved far beyond its scale, or come to be far below it, rescale. True if so."""
    scales, moved, size = w.scales, w.kkt.stationarity, w.kkt.allowance
    fill(moved, 0.0, w.variables)
    fill(size, 0.0, w.variables)
    for j in range(w.variables):
        family = scales.family[j]
        moved[family] = max(moved[family], may_grow * abs(w.x[j] - w.saved.first_x[j]))
        size[family] = max(size[family], abs(w.x[j]))
    has_changed = False
    for j in range(w.variables):
        family, scale = scales.family[j], scales.variable[j]
        reach = min(moved[family], size[family])
        if reach > OUTGROWN * scale:
            scales.variable[j] = min(reach, scales.most[j])
        elif size[family] < SHRUNK * scale:
            scales.variable[j] = max(size[family], scales.least[j])
        has_changed |= scales.variable[j] != scale
    if has_changed:
        measure_scales(w, w.model.gradient)
    return has_changed


@kernel
def _find_bounds(w: Workspace, lower: Reals, upper: Reals) -> None:
    fill(lower, -math.inf, w.variables)
    fill(upper, math.inf, w.variables)
    for row in range(w.equalities, w.constraints):
        entry = w.model.row_start[row]
        if w.model.is_affine[row] and w.model.row_start[row + 1] == entry + 1:
            j, slope = w.model.entry_column[entry], w.model.jacobian[entry]
            if slope > 0.0:
                upper[j] = min(upper[j], -w.qp.offset[row] / slope)
            elif slope < 0.0:
                lower[j] = max(lower[j], -w.qp.offset[row] / slope)

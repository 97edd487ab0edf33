"""Chooses the scale of each variable that was given none."""

import math

from bipm_mpc.solvers.core.scales import measure_scales
from bipm_mpc.solvers.core.vectors import fill
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.record import Reals

RUIZ_PASSES = 6
SMALLEST_SCALE, LARGEST_SCALE = 1e-12, 1e12
OUTGROWN = 3.0
WIDEST_BOUNDS = 1e8  # wider ones stand for no bound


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


@kernel
def scale_from_start(w: Workspace) -> None:
    """For a nonlinear problem: the size of the start, or of the bounds, shared within each family."""
    scales, lower, upper, size = w.scales, w.kkt.stationarity, w.kkt.allowance, w.saved.stuck_x
    _find_bounds(w, lower, upper)
    fill(size, 0.0, w.variables)
    for j in range(w.variables):
        own = abs(min(max(w.x[j], lower[j]), upper[j]))
        width = upper[j] - lower[j]
        if 0.0 < width < WIDEST_BOUNDS:
            own = max(own, 0.5 * width)
        size[scales.family[j]] = max(size[scales.family[j]], own)
    for j in range(w.variables):
        if not scales.is_given[j]:
            # A small start may mean nothing, but narrow bounds do.
            least = min(1.0, upper[j] - lower[j]) if upper[j] > lower[j] else 1.0
            scales.variable[j] = max(size[scales.family[j]], least)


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


@kernel
def grow_scales(w: Workspace) -> bool:
    """A start of 0 tells nothing, so raise the scales to the iterate if it is far beyond one. True if so."""
    scales, size, is_outgrown = w.scales, w.kkt.allowance, False
    for j in range(w.variables):
        is_outgrown |= scales.may_grow[j] != 0 and abs(w.x[j]) > OUTGROWN * scales.variable[j]
    if not is_outgrown:
        return False
    fill(size, 0.0, w.variables)
    for j in range(w.variables):
        size[scales.family[j]] = max(size[scales.family[j]], abs(w.x[j]))
    for j in range(w.variables):
        if scales.may_grow[j]:
            scales.variable[j] = max(scales.variable[j], size[scales.family[j]])
    measure_scales(w, w.model.gradient)
    return True

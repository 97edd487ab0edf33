"""Chooses the scales of a QP that was given none."""

import math

from bipm_mpc.solvers.core.vectors import fill
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.record import Reals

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

"""Measures how large the cost and the constraints are, so that nothing depends on their units."""

import math

from bipm_mpc.solvers.core.vectors import largest_product
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.record import Reals

STEEPEST_ROW = 1e4  # a larger norm more likely means that a tiny variable was given no scale
STEEPEST_UNSCALED_ROW = 1e2  # the scales that we choose must not loosen the tolerance much
FLATTEST_NONLINEAR_ROW = 1e-2  # the norm of a nonlinear row whose gradient happens to vanish


@kernel
def measure_scales(w: Workspace, gradient: Reals) -> None:
    """How large the cost and each constraint are, over a typical change of each variable."""
    w.scales.cost = max(1.0, largest_product(gradient, w.scales.variable, w.variables))
    for j in range(w.variables):
        w.scales.cost = max(w.scales.cost, w.model.hessian[j] * w.scales.variable[j] ** 2)
    steepest = STEEPEST_ROW if w.scales.any_given else STEEPEST_UNSCALED_ROW
    for row in range(w.constraints):
        squares = 0.0
        for entry in range(w.model.row_start[row], w.model.row_start[row + 1]):
            squares += (w.model.jacobian[entry] * w.scales.variable[w.model.entry_column[entry]]) ** 2
        if not w.model.is_affine[row]:
            squares = max(squares, FLATTEST_NONLINEAR_ROW**2)
        elif squares == 0.0:
            squares = 1.0
        w.scales.row_norm[row] = math.sqrt(squares)
        w.scales.row_tolerance[row] = w.options.tolerance * min(w.scales.row_norm[row], steepest)
        w.scales.weight[row] = w.scales.cost / squares
        w.scales.inverse_weight[row] = squares / w.scales.cost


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

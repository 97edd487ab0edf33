"""Evaluates the problem and its derivatives at `x`."""

import math

from bipm_mpc.solvers import opcodes
from bipm_mpc.solvers.jit import kernel
from bipm_mpc.solvers.record import Reals
from bipm_mpc.solvers.tape import run_program
from bipm_mpc.solvers.vectors import all_finite, copy, dot, fill, largest_product
from bipm_mpc.solvers.workspace import Workspace

STEEPEST_ROW = 1e4  # a larger norm more likely means that a tiny variable was given no scale
FLATTEST_CURVED_ROW = 1e-2  # the norm of a nonlinear row whose gradient happens to vanish


@kernel
def multiply_rows(w: Workspace, vector: Reals, product: Reals) -> None:
    """The constraints' Jacobian times a vector."""
    fill(product, 0.0, w.constraints)
    for entry in range(w.row_start[w.constraints]):
        product[w.entry_row[entry]] += w.jacobian[entry] * vector[w.entry_column[entry]]


@kernel
def add_row_forces(w: Workspace, forces: Reals, total: Reals, start: int, stop: int) -> None:
    """Add Jᵀ `forces` to `total`, over the rows from `start` to `stop`."""
    for entry in range(w.row_start[start], w.row_start[stop]):
        total[w.entry_column[entry]] += w.jacobian[entry] * forces[w.entry_row[entry]]


@kernel
def add_hessian_product(w: Workspace, vector: Reals, total: Reals) -> None:
    for j in range(w.variables):
        total[j] += w.hessian[j] * vector[j]
    for k in range(w.hessian_entries):
        entry = w.hessian_entry[k]
        row, column = w.factor_row[entry], w.factor_column[entry]
        total[row] += w.hessian[entry] * vector[column]
        total[column] += w.hessian[entry] * vector[row]


@kernel
def cost_of(w: Workspace, values: Reals) -> float:
    total = dot(values, values, w.constraints, w.residuals_end)
    for row in range(w.residuals_end, w.rows):
        total += values[row]
    return total


@kernel
def cost_gradient(w: Workspace, values: Reals, gradient: Reals) -> None:
    """Also sets the cost rows' multipliers, which weigh their curvature."""
    for row in range(w.constraints, w.rows):
        w.multiplier[row] = 2.0 * values[row] if row < w.residuals_end else 1.0
    fill(gradient, 0.0, w.variables)
    add_row_forces(w, w.multiplier, gradient, w.constraints, w.rows)


@kernel
def evaluate(w: Workspace) -> bool:
    """The rows' values and the cost. False if one is not finite."""
    run_program(w, opcodes.VALUES, w.value)
    w.cost = cost_of(w, w.value)
    return math.isfinite(w.cost) and all_finite(w.value, 0, w.constraints)


@kernel
def linearise(w: Workspace) -> bool:
    """First derivatives at the point last evaluated. False if one is not finite."""
    run_program(w, opcodes.VARYING_JACOBIANS, w.jacobian)
    cost_gradient(w, w.value, w.gradient)
    multiply_pairs(w)
    set_gauss_newton_hessian(w)
    measure_scales(w, w.gradient)
    return all_finite(w.jacobian, 0, w.row_start[w.rows])


@kernel
def refresh_qp_gradient(w: Workspace) -> None:
    copy(w.linear_term, w.gradient, w.variables)
    add_hessian_product(w, w.x, w.gradient)


@kernel
def refresh_qp(w: Workspace) -> None:
    """A quadratic program needs no tape between solves."""
    multiply_rows(w, w.x, w.value)
    for row in range(w.constraints):
        w.value[row] += w.offset[row]
    refresh_qp_gradient(w)


@kernel
def refresh(w: Workspace) -> bool:
    """Values and first derivatives after `x` has changed. False if one is not finite."""
    if w.is_convex_qp:
        refresh_qp(w)
        return True
    return evaluate(w) and linearise(w)


@kernel
def multiply_pairs(w: Workspace) -> None:
    for pair in range(w.pairs):
        w.pair_product[pair] = w.jacobian[w.pair_left[pair]] * w.jacobian[w.pair_right[pair]]


@kernel
def set_gauss_newton_hessian(w: Workspace) -> None:
    fill(w.hessian, 0.0, w.factor_size)
    for pair in range(w.constraint_pairs, w.pairs):
        w.hessian[w.pair_target[pair]] += 2.0 * w.pair_product[pair]


@kernel
def measure_scales(w: Workspace, gradient: Reals) -> None:
    """How large the cost and each constraint are, over a typical change of each variable."""
    w.cost_scale = max(1.0, largest_product(gradient, w.scale, w.variables))
    for j in range(w.variables):
        w.cost_scale = max(w.cost_scale, w.hessian[j] * w.scale[j] ** 2)
    for row in range(w.constraints):
        squares = 0.0
        for entry in range(w.row_start[row], w.row_start[row + 1]):
            squares += (w.jacobian[entry] * w.scale[w.entry_column[entry]]) ** 2
        if not w.is_affine[row]:
            squares = max(squares, FLATTEST_CURVED_ROW**2)
        elif squares == 0.0:
            squares = 1.0
        w.row_norm[row] = math.sqrt(squares)
        w.row_tolerance[row] = w.tolerance * min(w.row_norm[row], STEEPEST_ROW)
        w.stiffness[row] = w.cost_scale / squares
        w.compliance[row] = squares / w.cost_scale


@kernel
def stiffen_to_multipliers(w: Workspace) -> None:
    """Multipliers far above the cost's scale, as on a thin interior, need stiffer rows to move at all."""
    ratio = max(1.0, largest_product(w.multiplier, w.row_norm, w.constraints) / w.cost_scale)
    w.cost_scale *= ratio
    for row in range(w.constraints):
        w.stiffness[row] *= ratio
        w.compliance[row] /= ratio


@kernel
def gradient_size(w: Workspace) -> float:
    """The change of the cost over a typical change of a variable, and at least 1."""
    return max(1.0, largest_product(w.gradient, w.scale, w.variables))


@kernel
def violation_of(w: Workspace, row: int) -> float:
    return abs(w.value[row]) if row < w.equalities else max(w.value[row], 0.0)


@kernel
def largest_violation(w: Workspace) -> float:
    largest = 0.0
    for row in range(w.constraints):
        largest = max(largest, violation_of(w, row))
    return largest


@kernel
def nudge(w: Workspace, size: float) -> None:
    """Move `x` a little in no special direction, to get off a point of symmetry."""
    for j in range(w.variables):
        w.x[j] += size * w.scale[j] * math.sin(1.0 + w.iterations + 2.4 * j * j)

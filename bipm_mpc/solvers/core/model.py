"""Evaluates the problem and its derivatives at `x`."""

import math

from bipm_mpc.solvers import opcodes
from bipm_mpc.solvers.core.tape import run_program
from bipm_mpc.solvers.core.vectors import all_finite, copy, dot, fill, largest_product
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.record import Reals

STEEPEST_ROW = 1e4  # a larger norm more likely means that a tiny variable was given no scale
FLATTEST_NONLINEAR_ROW = 1e-2  # the norm of a nonlinear row whose gradient happens to vanish


@kernel
def multiply_rows(w: Workspace, vector: Reals, product: Reals) -> None:
    """The constraints' Jacobian times a vector."""
    fill(product, 0.0, w.constraints)
    for entry in range(w.model.row_start[w.constraints]):
        product[w.model.entry_row[entry]] += w.model.jacobian[entry] * vector[w.model.entry_column[entry]]


@kernel
def add_transposed_product(w: Workspace, vector: Reals, total: Reals, start: int, stop: int) -> None:
    """Add Jᵀ `vector` to `total`, over the rows from `start` to `stop`."""
    for entry in range(w.model.row_start[start], w.model.row_start[stop]):
        total[w.model.entry_column[entry]] += w.model.jacobian[entry] * vector[w.model.entry_row[entry]]


@kernel
def add_hessian_product(w: Workspace, vector: Reals, total: Reals) -> None:
    for j in range(w.variables):
        total[j] += w.model.hessian[j] * vector[j]
    for k in range(w.model.hessian_entries):
        entry = w.model.hessian_entry[k]
        row, column = w.ldl.row[entry], w.ldl.column[entry]
        total[row] += w.model.hessian[entry] * vector[column]
        total[column] += w.model.hessian[entry] * vector[row]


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
    add_transposed_product(w, w.multiplier, gradient, w.constraints, w.rows)


@kernel
def evaluate(w: Workspace) -> bool:
    """The rows' values and the cost. False if one is not finite."""
    run_program(w, opcodes.VALUES, w.model.value)
    w.model.cost = cost_of(w, w.model.value)
    return math.isfinite(w.model.cost) and all_finite(w.model.value, 0, w.constraints)


@kernel
def linearise(w: Workspace) -> bool:
    """First derivatives at the point last evaluated. False if one is not finite."""
    run_program(w, opcodes.VARYING_JACOBIANS, w.model.jacobian)
    cost_gradient(w, w.model.value, w.model.gradient)
    multiply_pairs(w)
    set_gauss_newton_hessian(w)
    measure_scales(w, w.model.gradient)
    return all_finite(w.model.jacobian, 0, w.model.row_start[w.rows])


@kernel
def refresh_qp_gradient(w: Workspace) -> None:
    copy(w.qp.linear_term, w.model.gradient, w.variables)
    add_hessian_product(w, w.x, w.model.gradient)


@kernel
def refresh_qp(w: Workspace) -> None:
    """A quadratic program needs no tape between solves."""
    multiply_rows(w, w.x, w.model.value)
    for row in range(w.constraints):
        w.model.value[row] += w.qp.offset[row]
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
    for pair in range(w.pairs.count):
        w.pairs.product[pair] = w.model.jacobian[w.pairs.left[pair]] * w.model.jacobian[w.pairs.right[pair]]


@kernel
def set_gauss_newton_hessian(w: Workspace) -> None:
    fill(w.model.hessian, 0.0, w.ldl.size)
    for pair in range(w.pairs.constraints_end, w.pairs.count):
        w.model.hessian[w.pairs.target[pair]] += 2.0 * w.pairs.product[pair]


@kernel
def measure_scales(w: Workspace, gradient: Reals) -> None:
    """How large the cost and each constraint are, over a typical change of each variable."""
    w.scales.cost = max(1.0, largest_product(gradient, w.scales.variable, w.variables))
    for j in range(w.variables):
        w.scales.cost = max(w.scales.cost, w.model.hessian[j] * w.scales.variable[j] ** 2)
    for row in range(w.constraints):
        squares = 0.0
        for entry in range(w.model.row_start[row], w.model.row_start[row + 1]):
            squares += (w.model.jacobian[entry] * w.scales.variable[w.model.entry_column[entry]]) ** 2
        if not w.model.is_affine[row]:
            squares = max(squares, FLATTEST_NONLINEAR_ROW**2)
        elif squares == 0.0:
            squares = 1.0
        w.scales.row_norm[row] = math.sqrt(squares)
        w.scales.row_tolerance[row] = w.options.tolerance * min(w.scales.row_norm[row], STEEPEST_ROW)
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
def violation_of(w: Workspace, row: int) -> float:
    return abs(w.model.value[row]) if row < w.equalities else max(w.model.value[row], 0.0)


@kernel
def largest_violation(w: Workspace) -> float:
    largest = 0.0
    for row in range(w.constraints):
        largest = max(largest, violation_of(w, row))
    return largest


@kernel
def perturb(w: Workspace, size: float) -> None:
    """Move `x` a little in no special direction, to get off a point of symmetry."""
    for j in range(w.variables):
        w.x[j] += size * w.scales.variable[j] * math.sin(1.0 + w.progress.iterations + 2.4 * j * j)

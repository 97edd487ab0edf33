"""Evaluates the problem and its derivatives at `x`."""

import math

from bipm_mpc.solvers import opcodes
from bipm_mpc.solvers.core.scales import measure_scales
from bipm_mpc.solvers.core.sliced import add_product, set_product
from bipm_mpc.solvers.core.tape import run_program
from bipm_mpc.solvers.core.vectors import all_finite, copy, dot, fill, gathered_dot, largest_multiple
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel
from bipm_mpc.solvers.jit.record import Reals


@inlined_kernel
def is_sliced(w: Workspace) -> bool:
    return bool(w.products.exist and not w.qp.matrices_are_stale)


@kernel
def multiply_rows(w: Workspace, vector: Reals, product: Reals) -> None:
    """The constraints' Jacobian times a vector."""
    if is_sliced(w):
        set_product(w.products.jacobian, vector, product)
        return
    model = w.model
    for row in range(w.constraints):
        start, stop = model.row_start[row], model.row_start[row + 1]
        product[row] = gathered_dot(model.jacobian, model.entry_column, vector, start, stop)


@kernel
def add_transposed_product(w: Workspace, vector: Reals, total: Reals, start: int, stop: int) -> None:
    """Add Jᵀ `vector` to `total`, over the rows from `start` to `stop`."""
    if start == 0 and stop == w.constraints and is_sliced(w):
        add_product(w.products.transposed, vector, total)
        return
    for entry in range(w.model.row_start[start], w.model.row_start[stop]):
        total[w.model.entry_column[entry]] += w.model.jacobian[entry] * vector[w.model.entry_row[entry]]


@kernel
def add_hessian_product(w: Workspace, vector: Reals, total: Reals) -> None:
    for j in range(w.variables):
        total[j] += w.model.hessian[j] * vector[j]
    add_off_diagonal_product(w, 1.0, vector, total)


@inlined_kernel
def add_off_diagonal_product(w: Workspace, factor: float, vector: Reals, total: Reals) -> None:
    for k in range(w.model.hessian_entries):
        entry = w.model.hessian_entry[k]
        row, column, value = w.ldl.row[entry], w.ldl.column[entry], factor * w.model.hessian[entry]
        total[row] += value * vector[column]
        total[column] += value * vector[row]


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
    set_gauss_newton_diagonal(w)
    measure_scales(w, w.model.gradient)
    return all_finite(w.model.jacobian, 0, w.model.entries)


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
    jacobian, row_start, pair = w.model.jacobian, w.model.row_start, 0
    for row in range(w.constraints):
        if w.pairs.is_paired[row]:
            for a in range(row_start[row], row_start[row + 1]):
                for b in range(a, row_start[row + 1]):
                    w.pairs.product[pair] = jacobian[a] * jacobian[b]
                    pair += 1


@kernel
def set_gauss_newton_hessian(w: Workspace) -> None:
    fill(w.model.hessian, 0.0, w.ldl.size)
    pair = w.pairs.constraints_end
    for band in range(w.pairs.bands):
        row, stop = w.pairs.band_start[band], w.pairs.band_start[band + 1]
        while stop - row > 3:
            _add_band(w, row, 3, pair)
            row += 3
        # Each height gets an unrolled loop of its own.
        if stop - row == 1:
            pair = _add_band(w, row, 1, pair)
        else:
            pair = _add_band(w, row, 2, pair) if stop - row == 2 else _add_band(w, row, 3, pair)


@inlined_kernel
def _add_band(w: Workspace, row: int, height: int, pair: int) -> int:
    """Add 2 JᵀJ of these rows at the targets from `pair` on. Returns where those end."""
    jacobian, start, stop = w.model.jacobian, w.model.row_start[row], w.model.row_start[row + 1]
    for a in range(start, stop):
        for b in range(a, stop):
            total = 0.0
            for k in range(height):
                total += jacobian[a + k * (stop - start)] * jacobian[b + k * (stop - start)]
            w.model.hessian[w.pairs.target[pair]] += 2.0 * total
            pair += 1
    return pair


@kernel
def set_gauss_newton_diagonal(w: Workspace) -> None:
    """All that scales and tolerances need of the Hessian."""
    model = w.model
    fill(model.hessian, 0.0, w.variables)
    for entry in range(model.row_start[w.constraints], model.row_start[w.residuals_end]):
        model.hessian[model.entry_column[entry]] += 2.0 * model.jacobian[entry] ** 2


@kernel
def violation_of(w: Workspace, row: int) -> float:
    return abs(w.model.value[row]) if row < w.equalities else max(w.model.value[row], 0.0)


@kernel
def largest_violation(w: Workspace) -> float:
    return max(
        largest_multiple(1.0, w.model.value, w.constraints),
        largest_multiple(-1.0, w.model.value, w.equalities),
    )


@kernel
def perturb(w: Workspace, size: float) -> None:
    """Move `x` a little in no special direction, to get off a point of symmetry."""
    for j in range(w.variables):
        w.x[j] += size * w.scales.variable[j] * math.sin(1.0 + w.progress.iterations + 2.4 * j * j)


@kernel
def current_cost(w: Workspace) -> float:
    if not w.is_convex_qp:
        return w.model.cost
    slope = dot(w.qp.linear_term, w.x, 0, w.variables) + dot(w.model.gradient, w.x, 0, w.variables)
    return cost_of(w, w.qp.offset) + 0.5 * slope

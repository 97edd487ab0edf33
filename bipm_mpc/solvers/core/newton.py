"""The Newton system that every back end solves.

    [ H + Σ weight JᵀJ   Aᵀ ] [ Δx ]     [ ∇cost + Jᵀ estimate ]
    [ A                  -δ ] [ Δγ ] = - [ residual            ]

A method chooses each constraint's weight, and an estimate of its multiplier. Equalities act through their
multiplier nodes (rows A), unless the regularisation δ is PENALISED: then they are penalties like the rest.
"""

from bipm_mpc.solvers import opcodes
from bipm_mpc.solvers.core.ldl import factorise, factorise_when_needed, solve_in_place
from bipm_mpc.solvers.core.model import (
    add_off_diagonal_product,
    add_transposed_product,
    is_sliced,
    multiply_rows,
    set_gauss_newton_hessian,
)
from bipm_mpc.solvers.core.sliced import add_product
from bipm_mpc.solvers.core.tape import run_program
from bipm_mpc.solvers.core.vectors import add_scaled, copy, fill, largest_product
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel
from bipm_mpc.solvers.jit.record import Reals

PENALISED = 0.0
LEAST_REGULARISATION = 1e-11  # enough for redundant equalities, and too little to slow convergence

DETACHED = 1e100  # a node with this diagonal has no effect
FIRST_DAMPING = 1e-4
LARGEST_DAMPING = 1e30


@kernel
def hold_equalities(w: Workspace, regularisation: float) -> None:
    """Equalities get a weight as well as a node: that changes no step, but keeps the pivots large."""
    w.newton.regularisation = regularisation
    for row in range(w.equalities):
        w.newton.weight[row] = w.scales.weight[row] if w.pairs.is_paired[row] else 0.0


@kernel
def keep_constant_part(w: Workspace) -> None:
    """A QP's cost and held equalities add the same to every system."""
    hold_equalities(w, LEAST_REGULARISATION)
    _assemble_cost_and_equalities(w, w.qp.constant_part)


@kernel
def _assemble_cost_and_equalities(w: Workspace, system: Reals) -> None:
    hessian_share = w.model.cost_weight if w.is_convex_qp else 1.0
    for entry in range(w.ldl.size):
        system[entry] = hessian_share * w.model.hessian[entry]
    _add_pairs(w, system, 0, w.pairs.equalities_end)
    for k in range(w.border.count):
        system[w.border.target[k]] = w.model.jacobian[w.border.entry[k]]


@kernel
def _add_pairs(w: Workspace, system: Reals, start: int, stop: int) -> None:
    for pair in range(start, stop):
        system[w.pairs.target[pair]] += w.newton.weight[w.pairs.row[pair]] * w.pairs.product[pair]


@kernel
def assemble(w: Workspace, damping: float) -> None:
    w.active.is_factorised = False
    if w.is_convex_qp and w.newton.regularisation != PENALISED:
        copy(w.qp.constant_part, w.ldl.factor, w.ldl.size)
    else:
        _assemble_cost_and_equalities(w, w.ldl.factor)
    if is_sliced(w):
        add_product(w.products.pairs, w.newton.weight, w.ldl.factor)
    else:
        _add_pairs(w, w.ldl.factor, w.pairs.equalities_end, w.pairs.constraints_end)
    if w.newton.is_augmented:
        _finish_diagonal(
            w, damping + (w.regularisation.primal if w.newton.regularisation != PENALISED else 0.0)
        )
        copy(w.ldl.factor, w.ldl.diagonal, w.nodes)
    else:
        _finish_diagonal(w, damping)


@kernel
def _finish_diagonal(w: Workspace, damping: float) -> None:
    diagonal, pivot_scale, scales = w.ldl.factor, w.ldl.pivot_scale, w.scales
    if damping > 0.0:
        for j in range(w.variables):
            diagonal[j] += damping / scales.variable[j] ** 2
    for j in range(w.variables):
        pivot_scale[j] = abs(diagonal[j]) if diagonal[j] != 0.0 else scales.cost / scales.variable[j] ** 2
    for row in range(_held(w)):
        diagonal[w.variables + row] = -w.newton.regularisation * scales.inverse_weight[row]
        pivot_scale[w.variables + row] = (
            -min(1.0, 1e14 * w.newton.regularisation) * scales.inverse_weight[row]
        )
    for node in range(w.variables + _held(w), w.nodes):
        row = w.border.row[node - w.variables]
        softness = DETACHED if w.pairs.is_paired[row] else min(1.0 / w.newton.weight[row], DETACHED)
        diagonal[node] = pivot_scale[node] = -softness


@kernel
def factorise_convex(w: Workspace, damping: float) -> None:
    assemble(w, damping)
    if w.newton.is_augmented:  # whose lost pivots are asked for at once
        factorise(w, True)
    else:
        factorise_when_needed(w)


@kernel
def set_hessian(w: Workspace, with_curvature: bool, with_residual_curvature: bool) -> None:
    if w.model.cost_weight:
        set_gauss_newton_hessian(w)
    else:
        fill(w.model.hessian, 0.0, w.ldl.size)
        for row in range(w.constraints, w.rows):
            w.multiplier[row] = 0.0
    if with_curvature:
        run_program(w, opcodes.CURVATURE, w.model.hessian)
    if with_residual_curvature:
        run_program(w, opcodes.RESIDUAL_CURVATURE, w.model.hessian)
    copy(w.model.hessian, w.kkt.curvature, w.variables)


@kernel
def factorise_nonlinear(w: Workspace, damping: float) -> bool:
    """Factorise a nonlinear problem's system, changed as far as it takes to give a descent step.

    Gauss-Newton is the better model far from a solution, so a least-squares term's own curvature
    is tried only once progress is slow. What is still indefinite after that is damped.
    """
    damping = least_damping = max(damping, w.newton.least_damping)
    w.newton.is_exact = False
    if w.newton.is_slow:
        set_hessian(w, True, True)
        assemble(w, damping)
        if factorise(w, False):
            w.newton.is_exact = bool(damping == 0.0)
            return True
    is_curved = bool(w.model.has_curvature and w.model.cost_weight)
    set_hessian(w, is_curved, False)
    while damping < LARGEST_DAMPING:
        assemble(w, damping)
        if factorise(w, not is_curved):
            if damping > least_damping:
                w.newton.damping = damping
            return True
        damping = max(8.0 * damping, w.newton.damping / 3.0, 1e-20)
    return False


@kernel
def adapt_damping(w: Workspace, kept_share: float) -> None:
    """Levenberg's rule: damp the next step if the line search kept little of this one."""
    if kept_share < 0.05:
        w.newton.least_damping = max(10.0 * w.newton.least_damping, FIRST_DAMPING)
    elif kept_share == 1.0:
        w.newton.least_damping = 0.25 * w.newton.least_damping if w.newton.least_damping > 1e-10 else 0.0


@kernel
def solve_step(w: Workspace) -> None:
    """From the estimates, and held equalities' residuals: Δx, J Δx and Δγ."""
    set_right_side(w)
    solve_right_side(w)


@kernel
def set_right_side(w: Workspace) -> None:
    for j in range(w.variables):
        w.step.x[j] = w.model.cost_weight * w.model.gradient[j]
    for node in range(w.variables, w.nodes):
        w.step.x[node] = 0.0
    for row in range(_held(w)):
        w.newton.estimate[row] = w.multiplier[row] + w.newton.weight[row] * w.newton.residual[row]
        w.step.x[w.variables + row] = w.newton.residual[row]
    add_transposed_product(w, w.newton.estimate, w.step.x, 0, w.constraints)
    for node in range(w.nodes):
        w.step.x[node] = -w.step.x[node]


@kernel
def solve_right_side(w: Workspace) -> None:
    if w.newton.is_augmented and not w.newton.is_rough:
        solve_refined(w)
    else:
        solve_in_place(w, w.step.x)
    multiply_rows(w, w.step.x, w.step.rows)
    for row in range(_held(w)):
        taken_by_weight = w.newton.weight[row] * w.newton.regularisation * w.scales.inverse_weight[row]
        w.step.multiplier[row] = w.step.x[w.variables + row] * (1.0 + taken_by_weight)


@inlined_kernel
def _held(w: Workspace) -> int:
    return 0 if w.newton.regularisation == PENALISED else w.equalities


@kernel
def curves_upward(w: Workspace) -> bool:
    """The second-order condition: no negative curvature along the active constraints."""
    hold_equalities(w, LEAST_REGULARISATION)
    for row in range(w.equalities, w.constraints):
        is_active = w.multiplier[row] * w.scales.row_norm[row] ** 2 > -w.model.value[row] * 10.0
        w.newton.weight[row] = 1e6 * w.scales.weight[row] * is_active
    set_hessian(w, True, True)
    assemble(w, 1e-6 * w.scales.cost)
    return factorise(w, False)


# Iterative refinement of the augmented system's solution, whose small pivots cost it digits.

MOST_REFINEMENTS = 4
ACCURATE = 1e-6  # the residual's share of the right-hand side


@kernel
def solve_refined(w: Workspace) -> None:
    """As `solve_in_place` of `step.x`."""
    step = w.step
    copy(step.x, step.right_side, w.nodes)
    size = _norm(w, step.right_side)
    solve_in_place(w, step.x)
    error = _set_residual(w)
    for _ in range(MOST_REFINEMENTS):
        if not error > ACCURATE * size:
            break
        solve_in_place(w, step.correction)
        copy(step.x, step.unrefined, w.nodes)
        add_scaled(step.x, 1.0, step.correction, 0, w.nodes)
        last_error, error = error, _set_residual(w)
        if not error < last_error:
            copy(step.unrefined, step.x, w.nodes)
            error = last_error
        if not error < 0.3 * last_error:
            break
    w.regularisation.error = error / size


@kernel
def _set_residual(w: Workspace) -> float:
    model, x, residual = w.model, w.step.x, w.step.correction
    for node in range(w.nodes):
        residual[node] = w.step.right_side[node] - w.ldl.diagonal[node] * x[node]
    add_off_diagonal_product(w, -model.cost_weight if w.is_convex_qp else -1.0, x, residual)
    for node in range(w.variables, w.nodes):
        row, total = w.border.row[node - w.variables], 0.0
        for entry in range(model.row_start[row], model.row_start[row + 1]):
            j = model.entry_column[entry]
            total += model.jacobian[entry] * x[j]
            residual[j] -= model.jacobian[entry] * x[node]
        residual[node] -= total
    return _norm(w, residual)


@kernel
def _norm(w: Workspace, vector: Reals) -> float:
    """With the variables' entries in units of the multipliers' size, and the rows' in the variables'."""
    largest = largest_product(vector, w.scales.variable, w.variables) / w.regularisation.balance
    for node in range(w.variables, w.nodes):
        row = w.border.row[node - w.variables]
        if -w.ldl.diagonal[node] < w.scales.inverse_weight[row]:
            largest = max(largest, abs(vector[node]) / w.scales.row_norm[row])
    return largest

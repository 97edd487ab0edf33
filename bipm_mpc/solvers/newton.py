"""The Newton system that every back end solves.

    [ H + Σ weight JᵀJ   Aᵀ ] [ Δx ]     [ ∇cost + Jᵀ pull ]
    [ A                  -δ ] [ Δγ ] = - [ residual        ]

A back end chooses each constraint's weight and pull. Equalities act through their multiplier nodes
(rows A), unless `equality_give` is SOFT: then they are penalties like the rest.
"""

from bipm_mpc.solvers import opcodes
from bipm_mpc.solvers.jit import kernel
from bipm_mpc.solvers.ldl import factorise, substitute
from bipm_mpc.solvers.model import add_row_forces, multiply_rows, set_gauss_newton_hessian
from bipm_mpc.solvers.record import Reals
from bipm_mpc.solvers.tape import run_program
from bipm_mpc.solvers.vectors import copy, fill
from bipm_mpc.solvers.workspace import Workspace

SOFT = 0.0
FIRM = 1e-11  # enough give for redundant equalities, and too little to slow convergence

DETACHED = 1e100  # a node with this diagonal has no effect
FIRST_DAMPING = 1e-4
LARGEST_DAMPING = 1e30


@kernel
def hold_equalities(w: Workspace, give: float) -> None:
    """Equalities get a weight as well as a node: that changes no step, but keeps the pivots large."""
    w.equality_give = give
    for row in range(w.equalities):
        w.weight[row] = w.stiffness[row] if w.is_paired[row] else 0.0


@kernel
def keep_constant_part(w: Workspace) -> None:
    """A QP's cost and held equalities add the same to every system."""
    hold_equalities(w, FIRM)
    _assemble_cost_and_equalities(w, w.constant_part)


@kernel
def _assemble_cost_and_equalities(w: Workspace, system: Reals) -> None:
    hessian_share = w.cost_weight if w.is_convex_qp else 1.0
    for entry in range(w.factor_size):
        system[entry] = hessian_share * w.hessian[entry]
    _add_pairs(w, system, 0, w.equality_pairs)
    for k in range(w.couplings):
        system[w.coupling_target[k]] = w.jacobian[w.coupling_entry[k]]


@kernel
def _add_pairs(w: Workspace, system: Reals, start: int, stop: int) -> None:
    for pair in range(start, stop):
        system[w.pair_target[pair]] += w.weight[w.pair_row[pair]] * w.pair_product[pair]


@kernel
def assemble(w: Workspace, damping: float) -> None:
    w.factor_is_of_active_set = False
    if w.is_convex_qp and w.equality_give != SOFT:
        copy(w.constant_part, w.factor, w.factor_size)
    else:
        _assemble_cost_and_equalities(w, w.factor)
    _add_pairs(w, w.factor, w.equality_pairs, w.constraint_pairs)
    if damping > 0.0:
        for j in range(w.variables):
            w.factor[j] += damping / w.scale[j] ** 2
    for j in range(w.variables):
        w.pivot_scale[j] = abs(w.factor[j]) if w.factor[j] != 0.0 else w.cost_scale / w.scale[j] ** 2
    for node in range(w.variables, w.nodes):
        row = w.node_row[node - w.variables]
        if row < w.equalities and w.equality_give != SOFT:
            w.pivot_scale[node] = w.compliance[row]
            w.factor[node] = -w.equality_give * w.compliance[row]
        else:
            w.pivot_scale[node] = DETACHED if w.is_paired[row] else min(1.0 / w.weight[row], DETACHED)
            w.factor[node] = -w.pivot_scale[node]


@kernel
def factorise_convex(w: Workspace, damping: float) -> None:
    assemble(w, damping)
    factorise(w, True)


@kernel
def set_hessian(w: Workspace, with_curvature: bool, with_residual_curvature: bool) -> None:
    if w.cost_weight:
        set_gauss_newton_hessian(w)
    else:
        fill(w.hessian, 0.0, w.factor_size)
        for row in range(w.constraints, w.rows):
            w.multiplier[row] = 0.0
    if with_curvature:
        run_program(w, opcodes.CURVATURE, w.hessian)
    if with_residual_curvature:
        run_program(w, opcodes.RESIDUAL_CURVATURE, w.hessian)


@kernel
def factorise_curved(w: Workspace, damping: float) -> bool:
    """Factorise a nonlinear problem's system, changed as far as it takes to give a descent step.

    Gauss-Newton is the better model far from a solution, so a least-squares term's own curvature
    is tried only once progress is slow. What is still indefinite after that is damped.
    """
    damping = least_damping = max(damping, w.least_damping)
    if w.is_slow:
        set_hessian(w, True, True)
        assemble(w, damping)
        if factorise(w, False):
            return True
    is_curved = bool(w.has_curvature and w.cost_weight)
    set_hessian(w, is_curved, False)
    while damping < LARGEST_DAMPING:
        assemble(w, damping)
        if factorise(w, not is_curved):
            if damping > least_damping:
                w.damping = damping
            return True
        damping = max(8.0 * damping, w.damping / 3.0, 1e-20)
    return False


@kernel
def adapt_damping(w: Workspace, kept_share: float) -> None:
    """Levenberg's rule: damp the next step if the line search kept little of this one."""
    if kept_share < 0.05:
        w.least_damping = max(10.0 * w.least_damping, FIRST_DAMPING)
    elif kept_share == 1.0:
        w.least_damping = 0.25 * w.least_damping if w.least_damping > 1e-10 else 0.0


@kernel
def solve_step(w: Workspace) -> None:
    """From `pull`, and held equalities' `residual`: `step`, `row_step` = J Δx, and Δγ."""
    held = 0 if w.equality_give == SOFT else w.equalities
    for j in range(w.variables):
        w.step[j] = w.cost_weight * w.gradient[j]
    for node in range(w.variables, w.nodes):
        w.step[node] = 0.0
    for row in range(held):
        w.pull[row] = w.multiplier[row] + w.weight[row] * w.residual[row]
        w.step[w.variables + row] = w.residual[row]
    add_row_forces(w, w.pull, w.step, 0, w.constraints)
    for node in range(w.nodes):
        w.step[node] = -w.step[node]
    substitute(w)
    multiply_rows(w, w.step, w.row_step)
    for row in range(held):
        taken_by_weight = w.weight[row] * w.equality_give * w.compliance[row]
        w.multiplier_step[row] = w.step[w.variables + row] * (1.0 + taken_by_weight)

"""The Newton step of an interior method, shared by the barrier and the primal-dual back ends.

An inequality has a slack s and a multiplier z, both positive. The step aims at g + s = 0 and at
s z = `interior.target`. The barrier keeps s = -g throughout; with z = μ/s as well, an inequality's weight
would be μ/g², as in methods/algorithm1.py.
"""

from bipm_mpc.solvers.core.model import refresh_qp, refresh_qp_gradient
from bipm_mpc.solvers.core.newton import (
    LEAST_REGULARISATION,
    factorise_convex,
    hold_equalities,
    set_right_side,
    solve_right_side,
)
from bipm_mpc.solvers.core.regularisation import (
    adapt_regularisation,
    balance_regularisation,
    raise_regularisation,
)
from bipm_mpc.solvers.core.vectors import add_scaled, dot, step_to_zero
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel

# Limits an inequality's weight to `scales.weight` over this, so that the cost survives rounding.
DUAL_REGULARISATION = 1e-11
DEEPEST_FALL = 0.9  # as a share of the multiplier


@kernel
def weigh_rows(w: Workspace, stays_inside: bool) -> None:
    regularisation = 0.0 if stays_inside else DUAL_REGULARISATION * w.interior.easing
    if w.newton.is_augmented:
        regularisation = w.regularisation.dual
    hold_equalities(w, regularisation if w.newton.is_augmented else LEAST_REGULARISATION)
    for row in range(w.equalities, w.constraints):
        w.interior.regularisation[row] = (
            regularisation * w.scales.inverse_weight[row] * w.scales.true_share[row]
        )
    for row in range(w.equalities, w.constraints):
        relaxation = w.interior.regularisation[row] * w.multiplier[row]
        w.interior.denominator[row] = 1.0 / (w.slack[row] + relaxation)
        w.newton.weight[row] = w.multiplier[row] * w.interior.denominator[row]


@kernel
def factorise_interior(w: Workspace, stays_inside: bool) -> None:
    """A convex QP's system."""
    if w.newton.is_augmented:
        balance_regularisation(w)
    while True:
        weigh_rows(w, stays_inside)
        factorise_convex(w, 0.0)
        if not (w.newton.is_augmented and w.ldl.replaced and raise_regularisation(w)):
            return


@kernel
def set_residuals(w: Workspace) -> None:
    for row in range(w.equalities):
        w.newton.residual[row] = w.model.value[row]
    for row in range(w.equalities, w.constraints):
        w.newton.residual[row] = w.model.value[row] + w.slack[row]


@kernel
def aim_at(w: Workspace, mu: float) -> None:
    for row in range(w.equalities, w.constraints):
        w.interior.target[row] = mu


@kernel
def aim_with_correction(w: Workspace, mu: float) -> None:
    """Mehrotra's corrector: allow for the second-order term of the step just predicted."""
    for row in range(w.equalities, w.constraints):
        w.interior.target[row] = mu - w.step.slack[row] * w.step.multiplier[row]


@kernel
def solve_interior_step(w: Workspace) -> None:
    newton, step, regularisation = w.newton, w.step, w.interior.regularisation
    for row in range(w.equalities, w.constraints):
        shortfall = w.interior.target[row] + w.multiplier[row] * (newton.residual[row] - w.slack[row])
        step.multiplier[row] = shortfall * w.interior.denominator[row]
    for row in range(w.equalities, w.constraints):
        newton.estimate[row] = w.multiplier[row] + step.multiplier[row]
    # A row with a node solves for its multiplier's step there, which spares it a weight's rounding.
    for node in range(w.variables + w.equalities, w.nodes):
        row = w.border.row[node - w.variables]
        newton.estimate[row] = w.multiplier[row]
    set_right_side(w)
    for node in range(w.variables + w.equalities, w.nodes):
        row = w.border.row[node - w.variables]
        step.x[node] = -step.multiplier[row] / newton.weight[row]
    solve_right_side(w)
    for row in range(w.equalities, w.constraints):
        step.multiplier[row] += newton.weight[row] * step.rows[row]
    for row in range(w.equalities, w.constraints):
        relaxation = regularisation[row] * step.multiplier[row]
        step.slack[row] = relaxation - newton.residual[row] - step.rows[row]
    for node in range(w.variables + w.equalities, w.nodes):
        row = w.border.row[node - w.variables]
        step.multiplier[row] = step.x[node]
        if newton.weight[row] > w.scales.weight[row]:
            product = w.slack[row] * (w.multiplier[row] + step.x[node])
            step.slack[row] = (w.interior.target[row] - product) / w.multiplier[row]


@kernel
def find_barrier_step(w: Workspace) -> None:
    """Of a convex QP."""
    set_residuals(w)
    factorise_interior(w, True)
    solve_interior_step(w)


@kernel
def longest_primal_step(w: Workspace) -> float:
    return step_to_zero(w.slack, w.step.slack, w.equalities, w.constraints)


@kernel
def longest_dual_step(w: Workspace) -> float:
    return step_to_zero(w.multiplier, w.step.multiplier, w.equalities, w.constraints)


@kernel
def limit_multiplier_falls(w: Workspace) -> None:
    """Each on its own, so that a row that comes free does not hold back those that become active."""
    for row in range(w.equalities, w.constraints):
        w.step.multiplier[row] = max(w.step.multiplier[row], -DEEPEST_FALL * w.multiplier[row])


@kernel
def mean_complementarity(w: Workspace) -> float:
    return dot(w.slack, w.multiplier, w.equalities, w.constraints) / max(w.constraints - w.equalities, 1)


@kernel
def predicted_centring(w: Workspace, mu: float) -> float:
    """Mehrotra's rule: the share of μ to aim at, from how far the step that aims at 0 gets."""
    primal, dual = min(1.0, longest_primal_step(w)), min(1.0, longest_dual_step(w))
    total = 0.0
    for row in range(w.equalities, w.constraints):
        slack = w.slack[row] + primal * w.step.slack[row]
        total += slack * (w.multiplier[row] + dual * w.step.multiplier[row])
    return min(1.0, max(total, 0.0) / (mu * (w.constraints - w.equalities))) ** 3


@kernel
def advance_qp(w: Workspace, primal: float, dual: float) -> None:
    if w.newton.is_augmented:
        adapt_regularisation(w, dot(w.slack, w.multiplier, w.equalities, w.constraints))
    add_scaled(w.x, primal, w.step.x, 0, w.variables)
    add_scaled(w.slack, primal, w.step.slack, w.equalities, w.constraints)
    add_scaled(w.multiplier, dual, w.step.multiplier, 0, w.constraints)
    if w.newton.is_augmented:  # its rough start would leave rounding errors in a running sum
        refresh_qp(w)
    else:
        add_scaled(w.model.value, primal, w.step.rows, 0, w.constraints)
        refresh_qp_gradient(w)


@kernel
def centre_multipliers(w: Workspace, mu: float) -> None:
    """Slacks and multipliers as the barrier function has them at a strictly feasible point."""
    for row in range(w.equalities, w.constraints):
        w.slack[row] = -w.model.value[row]
        w.multiplier[row] = mu / w.slack[row]

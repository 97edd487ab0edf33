"""The Newton step of an interior method, shared by the barrier and the primal-dual back ends.

An inequality has a slack s and a multiplier z, both positive. The step aims at g + s = 0 and at
s z = `slack_target`. The barrier keeps s = -g throughout; with z = μ/s as well, an inequality's weight
is the paper's information matrix μ/g².
"""

from bipm_mpc.solvers.jit import kernel
from bipm_mpc.solvers.model import refresh_qp_gradient
from bipm_mpc.solvers.newton import FIRM, factorise_convex, factorise_curved, hold_equalities, solve_step
from bipm_mpc.solvers.vectors import add_scaled, dot, step_to_zero
from bipm_mpc.solvers.workspace import Workspace

# Limits an inequality's weight to this many times its stiffness, so that the cost survives rounding.
PRIMAL_DUAL_GIVE = 1e-11


@kernel
def weigh_rows(w: Workspace, give: float) -> None:
    hold_equalities(w, FIRM)
    for row in range(w.equalities, w.constraints):
        w.denominator[row] = 1.0 / (w.slack[row] + give * w.compliance[row] * w.multiplier[row])
        w.weight[row] = w.multiplier[row] * w.denominator[row]


@kernel
def set_residuals(w: Workspace) -> None:
    for row in range(w.equalities):
        w.residual[row] = w.value[row]
    for row in range(w.equalities, w.constraints):
        w.residual[row] = w.value[row] + w.slack[row]


@kernel
def aim_at(w: Workspace, mu: float) -> None:
    for row in range(w.equalities, w.constraints):
        w.slack_target[row] = mu


@kernel
def aim_with_correction(w: Workspace, mu: float) -> None:
    """Mehrotra's corrector: allow for the second-order term of the step just predicted."""
    for row in range(w.equalities, w.constraints):
        w.slack_target[row] = mu - w.slack_step[row] * w.multiplier_step[row]


@kernel
def solve_interior_step(w: Workspace, give: float) -> None:
    for row in range(w.equalities, w.constraints):
        shortfall = w.slack_target[row] + w.multiplier[row] * (w.residual[row] - w.slack[row])
        w.multiplier_step[row] = shortfall * w.denominator[row]
    for row in range(w.equalities, w.constraints):
        w.pull[row] = w.multiplier[row] + w.multiplier_step[row]
    solve_step(w)
    for row in range(w.equalities, w.constraints):
        w.multiplier_step[row] += w.weight[row] * w.row_step[row]
    for row in range(w.equalities, w.constraints):
        w.slack_step[row] = (
            give * w.compliance[row] * w.multiplier_step[row] - w.residual[row] - w.row_step[row]
        )


@kernel
def find_barrier_step(w: Workspace) -> bool:
    set_residuals(w)
    weigh_rows(w, 0.0)
    if w.is_convex_qp:
        factorise_convex(w, 0.0)
    elif not factorise_curved(w, 0.0):
        return False
    solve_interior_step(w, 0.0)
    return True


@kernel
def longest_primal_step(w: Workspace) -> float:
    return step_to_zero(w.slack, w.slack_step, w.equalities, w.constraints)


@kernel
def longest_dual_step(w: Workspace) -> float:
    return step_to_zero(w.multiplier, w.multiplier_step, w.equalities, w.constraints)


@kernel
def mean_complementarity(w: Workspace) -> float:
    return dot(w.slack, w.multiplier, w.equalities, w.constraints) / max(w.constraints - w.equalities, 1)


@kernel
def predicted_centring(w: Workspace, mu: float) -> float:
    """Mehrotra's rule: the share of μ to aim at, from how far the step that aims at 0 gets."""
    primal, dual = min(1.0, longest_primal_step(w)), min(1.0, longest_dual_step(w))
    total = 0.0
    for row in range(w.equalities, w.constraints):
        total += (w.slack[row] + primal * w.slack_step[row]) * (
            w.multiplier[row] + dual * w.multiplier_step[row]
        )
    return min(1.0, max(total, 0.0) / (mu * (w.constraints - w.equalities))) ** 3


@kernel
def advance_qp(w: Workspace, primal: float, dual: float) -> None:
    add_scaled(w.x, primal, w.step, 0, w.variables)
    add_scaled(w.value, primal, w.row_step, 0, w.constraints)
    add_scaled(w.slack, primal, w.slack_step, w.equalities, w.constraints)
    add_scaled(w.multiplier, dual, w.multiplier_step, 0, w.constraints)
    refresh_qp_gradient(w)


@kernel
def centre_multipliers(w: Workspace, mu: float) -> None:
    """Slacks and multipliers as the barrier function has them at a strictly feasible point."""
    for row in range(w.equalities, w.constraints):
        w.slack[row] = -w.value[row]
        w.multiplier[row] = mu / w.slack[row]

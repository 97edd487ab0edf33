"""Prepares a start: moves it inside the affine inequalities, and gives it slacks and multipliers."""

from bipm_mpc.solvers.core.model import evaluate, perturb, refresh, refresh_qp
from bipm_mpc.solvers.core.newton import LEAST_REGULARISATION, factorise_convex, hold_equalities, solve_step
from bipm_mpc.solvers.core.scales import gradient_size
from bipm_mpc.solvers.core.termination import is_inside
from bipm_mpc.solvers.core.vectors import copy, fill, largest_product
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel
from bipm_mpc.solvers.steps.reuse import is_anchored_fit

PROJECTION_SWEEPS = 12
WARM_MARGIN = 0.05  # in scales
FIRM_MULTIPLIER = 0.02  # as a share of the gradient's size


@kernel
def project_inside(w: Workspace, margin: float) -> None:
    """Move `x` a margin inside each affine inequality in turn. Cheap, and enough for most warm starts."""
    for _ in range(PROJECTION_SWEEPS):
        moved = False
        for row in range(w.equalities, w.constraints):
            if w.model.is_affine[row]:
                moved |= _move_inside(w, row, margin * min(1.0, w.scales.row_norm[row]))
        if not moved:
            return


@kernel
def back_off_solution(w: Workspace) -> bool:
    """Move a QP's last solution far enough inside that a row can come free in one step. False if it cannot.

    A row with a firm multiplier is likely to stay active, and keeps closer, so that it does not swell μ.
    """
    refresh_qp(w)
    firm, margin = FIRM_MULTIPLIER * gradient_size(w), w.slack
    for row in range(w.equalities, w.constraints):
        norm = w.scales.row_norm[row]
        margin[row] = WARM_MARGIN * norm * firm / max(firm, w.multiplier[row] * norm)
    for _ in range(PROJECTION_SWEEPS):
        moved = False
        for row in range(w.equalities, w.constraints):
            if w.model.value[row] > -0.5 * margin[row]:
                moved |= _move_inside(w, row, margin[row])
        if not moved:
            break
        refresh_qp(w)
    return is_inside(w)


@inlined_kernel
def _move_inside(w: Workspace, row: int, margin: float) -> bool:
    """Unless `x` has half that margin already."""
    value = w.qp.offset[row]
    for entry in range(w.model.row_start[row], w.model.row_start[row + 1]):
        value += w.model.jacobian[entry] * w.x[w.model.entry_column[entry]]
    if not value > -0.5 * margin:
        return False
    excess = (value + margin) / w.scales.row_norm[row] ** 2
    for entry in range(w.model.row_start[row], w.model.row_start[row + 1]):
        j = w.model.entry_column[entry]
        w.x[j] -= excess * w.model.jacobian[entry] * w.scales.variable[j] ** 2
    return True


@kernel
def return_to_start(w: Workspace) -> bool:
    copy(w.saved.first_x, w.x, w.variables)
    project_inside(w, w.options.start_margin)
    return refresh(w)


@kernel
def step_off_kink(w: Workspace) -> bool:
    """From a start with values but no derivatives, such as 0 in a norm. True if a point nearby has both."""
    if w.qp.is_quadratic or not evaluate(w):
        return False
    copy(w.x, w.saved.trial_x, w.variables)
    perturb(w, 0.01)
    if refresh(w):
        return True
    copy(w.saved.trial_x, w.x, w.variables)
    refresh(w)
    return False


@kernel
def first_barrier_weight(w: Workspace, is_warm: bool) -> float:
    size = max(1.0, 0.01 * gradient_size(w))
    return min(max(1e-5 * size, w.warm.parameter), 0.1 * size) if is_warm else 0.1 * size


@kernel
def estimate_equality_multipliers(w: Workspace) -> None:
    """By least squares. With none, the first step would see no curvature in the equalities."""
    fill(w.multiplier, 0.0, w.equalities)
    if w.equalities == 0 or not w.model.has_curvature or is_anchored_fit(w):
        return
    fill(w.model.hessian, 0.0, w.ldl.size)
    fill(w.newton.weight, 0.0, w.constraints)
    fill(w.newton.residual, 0.0, w.equalities)
    copy(w.multiplier, w.newton.estimate, w.constraints)
    hold_equalities(w, LEAST_REGULARISATION)
    factorise_convex(w, w.scales.cost)
    solve_step(w)
    if largest_product(w.step.multiplier, w.scales.row_norm, w.equalities) <= 1e3 * gradient_size(w):
        copy(w.step.multiplier, w.multiplier, w.equalities)


@kernel
def start_outside(w: Workspace, mu: float, is_warm: bool) -> None:
    """Slacks and multipliers for an `x` that need not be feasible."""
    for row in range(w.equalities, w.constraints):
        value, norm = w.model.value[row], w.scales.row_norm[row]
        if is_warm:
            w.slack[row] = max(abs(value), mu / max(w.multiplier[row], mu / (1e-3 * norm)))
            w.multiplier[row] = max(w.multiplier[row], mu / w.slack[row])
        else:
            # An affine row whose slack starts exact stays met, which keeps a logarithm inside its bounds.
            w.slack[row] = -value if value < -1e-4 * norm else max(value, 0.01 * norm)
            w.multiplier[row] = min(10.0 * mu, 1e3 * mu / w.slack[row])
    if not is_warm:
        estimate_equality_multipliers(w)

"""What a full result needs after the solve."""

import math

from bipm_mpc.solvers import opcodes
from bipm_mpc.solvers.core.model import cost_gradient, evaluate, largest_violation, refresh
from bipm_mpc.solvers.core.tape import run_program
from bipm_mpc.solvers.core.termination import set_stationarity
from bipm_mpc.solvers.core.vectors import all_finite, copy
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel


@kernel
def report(w: Workspace, is_linearised: bool) -> None:
    """Every row, the cost and the three residuals, afresh unless the solve has just evaluated them."""
    if not is_linearised:
        _evaluate_afresh(w)
    set_stationarity(w)
    w.kkt.primal_residual = largest_violation(w)
    w.kkt.dual_residual = w.kkt.complementarity = 0.0
    for j in range(w.variables):
        w.kkt.dual_residual = max(w.kkt.dual_residual, abs(w.kkt.stationarity[j]))
    for row in range(w.equalities, w.constraints):
        w.kkt.complementarity = max(w.kkt.complementarity, abs(w.multiplier[row] * w.model.value[row]))
    if not (all_finite(w.model.value, 0, w.rows) and all_finite(w.kkt.stationarity, 0, w.variables)):
        w.kkt.primal_residual = w.kkt.dual_residual = w.kkt.complementarity = math.nan


@kernel
def _evaluate_afresh(w: Workspace) -> None:
    evaluate(w)
    if w.is_convex_qp and not w.qp.matrices_are_stale and w.progress.iterations > 0:
        refresh(w)
    else:
        w.qp.matrices_are_stale = True
        run_program(w, opcodes.JACOBIANS, w.model.jacobian)
        run_program(w, opcodes.VARYING_JACOBIANS, w.model.jacobian)
        cost_gradient(w, w.model.value, w.model.gradient)


@kernel
def measure_slopes(w: Workspace) -> None:
    """Each row's share of the Lagrangian's derivative along `slopes.direction`. It changes no iterate."""
    model, slopes = w.model, w.slopes
    copy(model.jacobian, slopes.jacobian, model.entries)
    run_program(w, opcodes.VARYING_JACOBIANS, slopes.jacobian)
    run_program(w, opcodes.VALUES, slopes.rows)
    for row in range(w.rows):
        multiplier = 2.0 * slopes.rows[row] if row < w.residuals_end else 1.0
        slope = 0.0
        for entry in range(model.row_start[row], model.row_start[row + 1]):
            slope += slopes.jacobian[entry] * slopes.direction[model.entry_column[entry]]
        slopes.rows[row] = slope * (w.multiplier[row] if row < w.constraints else multiplier)

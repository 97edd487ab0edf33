"""Iterative refinement of the augmented system's solution, whose small pivots cost it digits."""

from bipm_mpc.solvers.core.ldl import solve_in_place, substitute
from bipm_mpc.solvers.core.model import add_off_diagonal_product
from bipm_mpc.solvers.core.vectors import add_scaled, copy, largest_product
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.jit.record import Reals

MOST_REFINEMENTS = 4
ACCURATE = 1e-6  # the residual's share of the right-hand side


@kernel
def solve_refined(w: Workspace) -> None:
    """As `substitute`."""
    step = w.step
    copy(step.x, step.right_side, w.nodes)
    size = _norm(w, step.right_side)
    substitute(w)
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

"""How small each error must be, and how small rounding lets it be."""

from bipm_mpc.solvers.core.model import current_cost
from bipm_mpc.solvers.core.scales import gradient_size
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel

GAP = 100.0  # in tolerances
ROUNDING = 2e-15  # of a sum, as a share of its terms' sizes


@kernel
def finest_tolerance(w: Workspace, size_of_gradient: float) -> float:
    """For complementarity, where a weakly active row errs by its root, and for lightly weighted variables."""
    return w.options.tolerance * max(1.0, 1e-4 * size_of_gradient)


@kernel
def least_barrier_weight(w: Workspace) -> float:
    """A μ at which the central path passes both the test of each row and that of the whole gap."""
    by_row = 0.1 * finest_tolerance(w, gradient_size(w))
    by_gap = 0.3 * GAP * w.options.tolerance / max(w.constraints - w.equalities, 1)
    return by_row if by_row <= by_gap else min(by_row, by_gap * max(1.0, abs(current_cost(w))))


@kernel
def rounding_of_row(w: Workspace, row: int) -> float:
    terms = 0.0
    for entry in range(w.model.row_start[row], w.model.row_start[row + 1]):
        terms += abs(w.model.jacobian[entry] * w.x[w.model.entry_column[entry]])
    return ROUNDING * terms


@kernel
def set_allowances(w: Workspace, size_of_gradient: float) -> None:
    """Each entry is judged by its own terms, so that a steep penalty elsewhere cannot hide its error."""
    model, allowance = w.model, w.kkt.allowance
    for j in range(w.variables):
        allowance[j] = abs(model.gradient[j])
    for k in range(model.row_start[w.constraints]):
        allowance[model.entry_column[k]] += abs(model.jacobian[k] * w.multiplier[model.entry_row[k]])
    for j in range(w.variables):
        terms = min(allowance[j], size_of_gradient / w.scales.variable[j])
        allowance[j] = w.options.tolerance * terms + ROUNDING * abs(model.hessian[j] * w.x[j])
    for row in range(w.constraints, w.residuals_end):
        noise = 2.0 * (rounding_of_row(w, row) + ROUNDING * abs(w.multiplier[row]))
        for k in range(model.row_start[row], model.row_start[row + 1]):
            allowance[model.entry_column[k]] += abs(model.jacobian[k]) * noise

"""What to call a solve that did not pass the optimality test."""

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.model import current_cost, refresh, violation_of
from bipm_mpc.solvers.core.scales import scaled_size
from bipm_mpc.solvers.core.termination import is_close
from bipm_mpc.solvers.core.vectors import copy
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel

DIVERGED = 1e9  # enough to call a solve unbounded that has failed anyway
ALONG_RAY = 1e-7  # how far a row may rise along a ray, as a share of its steepest slope


@kernel
def is_unbounded(w: Workspace, limit: float) -> bool:
    """The iterate has run beyond `limit` times its scale and the cost below -`limit`, along an open ray.

    The ray is from the start to the iterate. The cost must still fall along it, and no row may close it.
    """
    size = scaled_size(w)
    if not (size > limit and current_cost(w) < -limit):
        return False
    model, slope = w.model, 0.0
    for j in range(w.variables):
        slope += model.gradient[j] * (w.x[j] - w.saved.first_x[j])
    for row in range(w.constraints):
        rise = 0.0
        for entry in range(model.row_start[row], model.row_start[row + 1]):
            j = model.entry_column[entry]
            rise += model.jacobian[entry] * (w.x[j] - w.saved.first_x[j])
        rise = abs(rise) if row < w.equalities else rise
        if not max(rise, violation_of(w, row)) <= ALONG_RAY * size * w.scales.row_norm[row]:
            return False
    return slope < 0.9 * current_cost(w)


@kernel
def remember_if_close(w: Workspace) -> None:
    """Before a stalled method starts again."""
    if is_close(w):
        w.saved.has_close = True
        copy(w.x, w.saved.close_x, w.variables)
        copy(w.multiplier, w.saved.close_multiplier, w.constraints)


@kernel
def name_failure(w: Workspace, outcome: int) -> int:
    """The final status for any outcome but SOLVED. An inaccurate result is put back as the iterate."""
    if outcome == status.STALLED or outcome == status.NO_INTERIOR:
        remember_if_close(w)
    if w.saved.has_close and outcome != status.DEADLINE:
        copy(w.saved.close_x, w.x, w.variables)
        copy(w.saved.close_multiplier, w.multiplier, w.constraints)
        w.kkt.is_close = refresh(w)
        return status.INACCURATE
    if outcome == status.INFEASIBLE or outcome == status.DEADLINE:
        return outcome
    w.kkt.is_close = bool(is_close(w))
    if outcome == status.UNBOUNDED or is_unbounded(w, DIVERGED):
        return status.UNBOUNDED
    return status.MAX_ITERATIONS if outcome == status.MAX_ITERATIONS else status.NUMERICAL_FAILURE

"""The `pd` back end: an infeasible-start primal-dual predictor-corrector method."""

from bipm_mpc.solvers import status
from bipm_mpc.solvers.active_set import guess_from_multipliers, try_active_set
from bipm_mpc.solvers.curved_path import follow_curved_path, start_outside
from bipm_mpc.solvers.feasibility import find_interior, project_inside
from bipm_mpc.solvers.jit import kernel
from bipm_mpc.solvers.mehrotra import solve_qp
from bipm_mpc.solvers.model import refresh, refresh_qp
from bipm_mpc.solvers.workspace import Workspace

RESTARTS = 3


@kernel
def solve_primal_dual(w: Workspace, is_warm: bool) -> int:
    if w.is_convex_qp:
        refresh_qp(w)
        outcome = status.PROCEED
        if is_warm:
            guess_from_multipliers(w)
            outcome = try_active_set(w)
        if outcome == status.PROCEED:
            outcome = solve_qp(w, False)
    else:
        if not is_warm:
            project_inside(w, w.start_margin)
        outcome = _solve_curved(w, is_warm) if refresh(w) else status.NUMERICAL_FAILURE
    for _ in range(RESTARTS):
        if outcome != status.STALLED:
            break
        outcome = find_interior(w)
        if outcome in (status.PROCEED, status.NO_INTERIOR):
            outcome = solve_from_feasible(w)
    return outcome


@kernel
def solve_from_feasible(w: Workspace) -> int:
    return solve_qp(w, True) if w.is_convex_qp else _solve_curved(w, False)


@kernel
def _solve_curved(w: Workspace, is_warm: bool) -> int:
    return follow_curved_path(w, start_outside(w, is_warm), status.PHASE_PRIMAL_DUAL)

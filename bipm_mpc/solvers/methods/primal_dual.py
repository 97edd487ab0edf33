"""The `pd` back end: an infeasible-start primal-dual predictor-corrector method.

A convex QP takes the loop here, and any other problem that of nonlinear_path.py.
"""

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.budget import log_iteration, may_iterate
from bipm_mpc.solvers.core.model import refresh, refresh_qp
from bipm_mpc.solvers.core.termination import is_close, is_optimal_afresh
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.methods.nonlinear_path import follow_nonlinear_path
from bipm_mpc.solvers.steps.active_set import (
    guess_from_multipliers,
    start_guessing,
    try_active_set,
    try_settled_guess,
)
from bipm_mpc.solvers.steps.condensed_step import take_condensed_step
from bipm_mpc.solvers.steps.interior import mean_complementarity
from bipm_mpc.solvers.steps.phase_one import find_interior
from bipm_mpc.solvers.steps.predictor_corrector import (
    has_stalled,
    predict_and_correct,
    start_centred,
)
from bipm_mpc.solvers.steps.start import first_barrier_weight, project_inside, start_outside

RESTARTS = 3


@kernel
def solve_primal_dual(w: Workspace, is_warm: bool) -> int:
    if w.is_convex_qp:
        outcome = _solve_qp(w, is_warm)
    else:
        if not is_warm:
            project_inside(w, w.options.start_margin)
        outcome = _solve_nonlinear(w, is_warm) if refresh(w) else status.NUMERICAL_FAILURE
    return _recover_from_stall(w, outcome)


@kernel
def _recover_from_stall(w: Workspace, outcome: int) -> int:
    for _ in range(1 if w.is_convex_qp else RESTARTS):
        if outcome != status.STALLED:
            break
        outcome = find_interior(w)
        if outcome in (status.PROCEED, status.NO_INTERIOR):
            outcome = solve_from_feasible(w)
    return outcome


@kernel
def _solve_qp(w: Workspace, is_warm: bool) -> int:
    outcome = status.PROCEED if is_warm else status.STALLED
    if is_warm and w.condensed.exists:
        outcome = take_condensed_step(w)
        if outcome not in (status.PROCEED, status.STALLED):
            return outcome
    w.condensed.working.is_current = False
    refresh_qp(w)
    if outcome == status.PROCEED:
        guess_from_multipliers(w)
        outcome = try_active_set(w)
        if outcome != status.PROCEED:
            return outcome
    return _follow_qp_path(w, False)


@kernel
def _follow_qp_path(w: Workspace, is_known_feasible: bool) -> int:
    """Mehrotra's method. A final status, or STALLED."""
    if not start_centred(w, status.PHASE_PRIMAL_DUAL):
        return w.progress.status
    return _take_qp_steps(w, is_known_feasible)


@kernel
def _take_qp_steps(w: Workspace, is_known_feasible: bool) -> int:
    mu = mean_complementarity(w)
    start_guessing(w)
    while not is_optimal_afresh(w):
        if not may_iterate(w):
            return w.progress.status
        length = predict_and_correct(w, mu, 0.0)
        log_iteration(w, status.PHASE_PRIMAL_DUAL, mu, length)
        last_mu, mu = mu, mean_complementarity(w)
        if has_stalled(w, mu) and (not is_known_feasible or is_close(w)):
            return status.STALLED
        outcome = try_settled_guess(w, mu / last_mu)
        if outcome != status.PROCEED:
            return outcome
    return status.SOLVED


@kernel
def solve_from_feasible(w: Workspace) -> int:
    return _follow_qp_path(w, True) if w.is_convex_qp else _solve_nonlinear(w, False)


@kernel
def _solve_nonlinear(w: Workspace, is_warm: bool) -> int:
    mu = first_barrier_weight(w, is_warm)
    start_outside(w, mu, is_warm)
    return follow_nonlinear_path(w, mu, status.PHASE_PRIMAL_DUAL)


@kernel
def resume_path(w: Workspace) -> int:
    """Go on from where an interior method was cut short, with its slacks, its multipliers and its μ."""
    refresh(w)
    if w.is_convex_qp:
        outcome = _take_qp_steps(w, False)
    else:
        is_inside = w.progress.phase == status.PHASE_BARRIER
        phase = status.PHASE_BARRIER if is_inside else status.PHASE_PRIMAL_DUAL
        outcome = follow_nonlinear_path(w, w.progress.parameter, phase)
    return solve_from_feasible(w) if outcome == status.NO_INTERIOR else _recover_from_stall(w, outcome)

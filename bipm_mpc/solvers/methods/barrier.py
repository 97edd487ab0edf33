"""The `bipm` back end: the barrier interior-point method.

It minimises cost - μ Σ log(-g) for falling μ, and after phase I every iterate is strictly inside the
inequalities. The paper's schedule is in algorithm1.py. The adaptive one fits μ to the problem and lets the
multipliers take Newton steps of their own: the paper resets them to μ/s, so that after each cut of μ its
first step overshoots the boundary. A convex QP takes the loop here, and any other that of nonlinear_path.py.
"""

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.budget import log_iteration, may_iterate
from bipm_mpc.solvers.core.model import largest_violation
from bipm_mpc.solvers.core.scales import gradient_size
from bipm_mpc.solvers.core.termination import is_feasible, is_inside, is_optimal_afresh, least_barrier_weight
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.methods.algorithm1 import run_algorithm1
from bipm_mpc.solvers.methods.nonlinear_path import follow_nonlinear_path
from bipm_mpc.solvers.methods.primal_dual import RESTARTS, solve_from_feasible
from bipm_mpc.solvers.steps.active_set import (
    guess_from_multipliers,
    guess_from_slacks,
    guess_from_step,
    start_guessing,
    try_active_set,
    try_settled_guess,
)
from bipm_mpc.solvers.steps.interior import (
    advance_qp,
    aim_at,
    centre_multipliers,
    find_barrier_step,
    limit_multiplier_falls,
    longest_dual_step,
    longest_primal_step,
    mean_complementarity,
)
from bipm_mpc.solvers.steps.phase_one import find_interior
from bipm_mpc.solvers.steps.predictor_corrector import TO_BOUNDARY, approach_interior
from bipm_mpc.solvers.steps.start import (
    back_off_solution,
    estimate_equality_multipliers,
    first_barrier_weight,
    return_to_start,
    start_outside,
)

WARM_MU = 1e-5  # of a QP, as a share of the gradient's size
FASTEST_FALL = 0.03  # of μ in one step
# Poor steps in a row that count as a jam: few from a warm start, which may simply not fit the new data.
WARM_PATIENCE = 5
COLD_PATIENCE = 15
MOST_STAGES = 60
NEAR_STAGES = 8  # more could lead far from the central path
NEARLY_SETTLED = 4  # rows whose guess changed in a step


@kernel
def solve_barrier(w: Workspace, is_warm: bool) -> int:
    is_warm_qp = is_warm and w.is_convex_qp and not w.options.paper_schedule
    if not ((is_warm_qp and back_off_solution(w)) or return_to_start(w)):
        return status.NUMERICAL_FAILURE
    outcome = _solve_qp(w, is_warm) if w.is_convex_qp else _solve_nonlinear(w, is_warm)
    # With no interior there is no barrier function either, and only the primal-dual method can go on.
    return solve_from_feasible(w) if outcome == status.NO_INTERIOR else outcome


@kernel
def _solve_qp(w: Workspace, is_warm: bool) -> int:
    outcome = status.STALLED
    if w.options.paper_schedule:
        outcome = _solve_qp_as_paper(w)
    elif is_warm and is_inside(w):
        guess_from_multipliers(w)
        _keep_multipliers(w, WARM_MU * gradient_size(w))
        outcome = _follow_qp_path(w, WARM_PATIENCE, NEAR_STAGES)
    if outcome == status.STALLED:
        outcome = approach_interior(w)
    if outcome == status.PROCEED:
        _keep_multipliers(w, 0.0)
        outcome = _follow_qp_path(w, COLD_PATIENCE, 0)
    if outcome == status.STALLED:
        outcome = status.NO_INTERIOR if is_feasible(w) else find_interior(w)
    # An interior that phase I's steps could not enter is too thin to count.
    return status.NO_INTERIOR if outcome == status.PROCEED else outcome


@kernel
def _solve_qp_as_paper(w: Workspace) -> int:
    """Algorithm 1, after a phase I if it needs one, and then on to the tolerance."""
    outcome = status.PROCEED if is_inside(w) else approach_interior(w)
    if outcome == status.PROCEED:
        outcome = run_algorithm1(w)
    if outcome == status.PROCEED:
        guess_from_slacks(w, 1.0 / w.options.kappa_growth)
        outcome = try_active_set(w)
    return _follow_qp_path(w, WARM_PATIENCE, 0) if outcome == status.PROCEED else outcome


@kernel
def _solve_nonlinear(w: Workspace, is_warm: bool) -> int:
    outcome = _start_nonlinear(w, is_warm)
    if outcome == status.PROCEED and w.options.paper_schedule:
        outcome = run_algorithm1(w)
    for _ in range(RESTARTS + 1):
        if outcome == status.PROCEED:
            _keep_multipliers(w, 0.0)
            outcome = follow_nonlinear_path(w, mean_complementarity(w), status.PHASE_BARRIER)
        if outcome != status.STALLED:
            break
        # Jammed on an inequality: meet the equalities, and step back from the boundary.
        outcome = find_interior(w)
        if outcome == status.PROCEED:
            outcome = _start_nonlinear(w, False)
    return outcome


@kernel
def _start_nonlinear(w: Workspace, is_warm: bool) -> int:
    """PROCEED from a point strictly inside, with its multipliers."""
    mu = first_barrier_weight(w, is_warm)
    if not is_inside(w):
        start_outside(w, mu, is_warm)
        return follow_nonlinear_path(w, mu, status.PHASE_ONE)
    if is_warm:
        _keep_multipliers(w, mu)
    else:
        centre_multipliers(w, mu)
        estimate_equality_multipliers(w)
    return status.PROCEED


@kernel
def _keep_multipliers(w: Workspace, least_mu: float) -> None:
    for row in range(w.equalities, w.constraints):
        w.slack[row] = -w.model.value[row]
        w.multiplier[row] = max(w.multiplier[row], least_mu / w.slack[row])


@kernel
def _follow_qp_path(w: Workspace, patience: int, near_stages: int) -> int:
    """Each stage is one step, and the longer that was, the more the next one lowers μ.

    The first `near_stages` count on being near the last solution. Their multipliers move more freely, and the
    active set is tried as soon as a step changes little of it.
    """
    start_guessing(w)
    length, poor_steps, changes, outcome = 1.0, 0, 0, status.PROCEED
    for stage in range(MOST_STAGES):
        if is_optimal_afresh(w):
            return status.SOLVED
        if not may_iterate(w):
            return w.progress.status
        mu, violation = mean_complementarity(w), largest_violation(w)
        least_mu = least_barrier_weight(w)
        aim_at(w, max(least_mu, mu * max(FASTEST_FALL, (1.0 - length) ** 2)))
        find_barrier_step(w)
        if stage < near_stages:
            changes = guess_from_step(w)
            limit_multiplier_falls(w)
        primal = min(1.0, TO_BOUNDARY * longest_primal_step(w))
        dual = min(1.0, TO_BOUNDARY * longest_dual_step(w))
        advance_qp(w, primal, dual)
        length = min(primal, dual)
        log_iteration(w, status.PHASE_BARRIER, mu, primal)
        is_stuck = mu < 2.0 * least_mu or (largest_violation(w) > 0.9 * violation and not is_feasible(w))
        poor_steps = poor_steps + 1 if is_stuck or not length > 0.1 else 0
        if poor_steps >= patience:
            return status.STALLED
        if stage >= near_stages:
            outcome = try_settled_guess(w, mean_complementarity(w) / mu)
        else:
            start_guessing(w)
            if changes <= NEARLY_SETTLED:
                outcome, near_stages = try_active_set(w), 0
        if outcome != status.PROCEED:
            return outcome
    return status.STALLED

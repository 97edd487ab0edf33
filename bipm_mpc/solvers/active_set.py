"""Solves a convex QP exactly from a guess of which inequalities are active.

An interior method only approaches a solution, and a warm start lies on the boundary, where it
cannot begin. With the right guess one Newton step does either job, and while the guess stays the
same, so does the factorisation. Wrong guesses are mended a few times, then given up.
"""

from bipm_mpc.solvers import status
from bipm_mpc.solvers.interior import mean_complementarity
from bipm_mpc.solvers.jit import kernel
from bipm_mpc.solvers.model import gradient_size, refresh_qp, refresh_qp_gradient
from bipm_mpc.solvers.newton import factorise_convex, hold_equalities, solve_step
from bipm_mpc.solvers.termination import finest_tolerance, is_optimal, log_iteration, may_iterate
from bipm_mpc.solvers.vectors import add_scaled, copy
from bipm_mpc.solvers.workspace import Workspace

# An active row's weight over its stiffness. More would lose the cost's curvature in rounding.
RIGIDITY = 1e7
# Beyond a few changes, a guess is given up if they grow or touch this share of the rows.
FEW_CHANGES = 16
MOST_CHANGED = 0.05
TELLING_RATIO = 0.3  # μ must fall by this much for the slacks to tell active rows from others
BARELY_POSITIVE = 1e-200  # the multiplier that remembers a weakly active row for the next solve


@kernel
def forget_idle_multipliers(w: Workspace) -> None:
    """An interior solution leaves a trace of a multiplier on every row, which would mislead a guess."""
    for row in range(w.equalities, w.constraints):
        is_idle = -w.value[row] > w.row_tolerance[row] + w.multiplier[row] * w.compliance[row]
        w.warm_multiplier[row] = 0.0 if is_idle else w.multiplier[row]


@kernel
def guess_from_multipliers(w: Workspace) -> None:
    for row in range(w.equalities, w.constraints):
        _set_active(w, row, w.multiplier[row] > 0.0)


@kernel
def guess_from_slacks(w: Workspace, barrier_ratio: float) -> int:
    """Guess from how the slacks fell since the last call, and count the rows whose guess changed.

    As the barrier weight falls by a ratio, an active row's slack falls by that ratio, a weakly
    active one's by its root, and the others' not at all.
    """
    threshold, changes = barrier_ratio**0.6, 0
    for row in range(w.equalities, w.constraints):
        changes += _set_active(w, row, w.slack[row] < threshold * w.slack_mark[row])
        w.slack_mark[row] = w.slack[row]
    return changes


@kernel
def start_guessing(w: Workspace) -> None:
    copy(w.slack, w.slack_mark, w.constraints)
    w.guess_age = -1


@kernel
def try_settled_guess(w: Workspace, barrier_ratio: float) -> int:
    """After a step along the central path: try the active set once, if the last two guesses agree."""
    if not barrier_ratio < TELLING_RATIO:
        copy(w.slack, w.slack_mark, w.constraints)
        # At the path's end, only rounding stands between the last guess and a solution.
        is_at_end = mean_complementarity(w) < finest_tolerance(w, gradient_size(w))
        if not (is_at_end and w.guess_age == 0):
            return status.PROCEED
        w.guess_age = 1
        return try_active_set(w)
    changes = guess_from_slacks(w, barrier_ratio)
    w.guess_age = 0 if changes > 0 else w.guess_age + 1
    return try_active_set(w) if w.guess_age == 1 else status.PROCEED


@kernel
def _set_active(w: Workspace, row: int, is_active: bool) -> bool:
    if w.is_active[row] == is_active:
        return False
    w.is_active[row] = is_active
    w.factor_is_of_active_set = False
    return True


@kernel
def try_active_set(w: Workspace) -> int:
    """SOLVED; or PROCEED, with the iterate as it was; or the status of an exhausted budget."""
    copy(w.x, w.trial_x, w.variables)
    copy(w.multiplier, w.trial_multiplier, w.constraints)
    last_changes = w.constraints
    for _ in range(w.active_set_steps):
        if not may_iterate(w):
            return w.status
        _step(w)
        changes = _mend_guess(w)
        log_iteration(w, status.PHASE_ACTIVE_SET, changes, 1.0)
        if changes == 0 and is_optimal(w):
            return status.SOLVED
        if changes > FEW_CHANGES and changes > min(last_changes, FEW_CHANGES + MOST_CHANGED * w.constraints):
            break
        last_changes = changes
    copy(w.trial_x, w.x, w.variables)
    copy(w.trial_multiplier, w.multiplier, w.constraints)
    refresh_qp(w)
    return status.PROCEED


@kernel
def _step(w: Workspace) -> None:
    if not w.factor_is_of_active_set:
        hold_equalities(w, 1.0 / RIGIDITY)
        for row in range(w.equalities, w.constraints):
            w.weight[row] = RIGIDITY * w.stiffness[row] * w.is_active[row]
        factorise_convex(w, 0.0)
        w.factor_is_of_active_set = True
    copy(w.value, w.residual, w.equalities)
    for row in range(w.equalities, w.constraints):
        w.pull[row] = w.is_active[row] * w.multiplier[row] + w.weight[row] * w.value[row]
    solve_step(w)
    add_scaled(w.x, 1.0, w.step, 0, w.variables)
    add_scaled(w.value, 1.0, w.row_step, 0, w.constraints)
    add_scaled(w.multiplier, 1.0, w.multiplier_step, 0, w.equalities)
    for row in range(w.equalities, w.constraints):
        w.multiplier[row] = w.pull[row] + w.weight[row] * w.row_step[row]
    refresh_qp_gradient(w)


@kernel
def _mend_guess(w: Workspace) -> int:
    """Free the rows that pull the wrong way, take in the violated ones, and count both."""
    negligible_force, changes = 0.3 * finest_tolerance(w, gradient_size(w)), 0
    for row in range(w.equalities, w.constraints):
        if w.is_active[row]:
            stays = w.multiplier[row] * w.row_norm[row] >= -negligible_force
            changes += _set_active(w, row, stays)
            w.multiplier[row] = max(w.multiplier[row], BARELY_POSITIVE) if stays else 0.0
        elif w.value[row] > w.row_tolerance[row]:
            changes += _set_active(w, row, True)
    return changes

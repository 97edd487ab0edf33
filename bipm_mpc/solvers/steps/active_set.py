"""Solves a convex QP exactly from a guess of which inequalities are active.

An interior method only approaches a solution, and a warm start lies on the boundary, where it
cannot begin. With the right guess one Newton step does either job, and while the guess stays the
same, so does the factorisation. Wrong guesses are mended a few times, then given up.
"""

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.budget import log_iteration, may_iterate
from bipm_mpc.solvers.core.model import refresh_qp
from bipm_mpc.solvers.core.newton import factorise_convex, hold_equalities, solve_step
from bipm_mpc.solvers.core.scales import gradient_size
from bipm_mpc.solvers.core.termination import finest_tolerance, is_optimal
from bipm_mpc.solvers.core.vectors import add_scaled, copy
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import inlined_kernel, kernel
from bipm_mpc.solvers.steps.interior import mean_complementarity
from bipm_mpc.solvers.steps.penalty import WILD_STEP

# An active row's weight over `scales.weight`. More would lose the cost's curvature in rounding.
ACTIVE_WEIGHT = 1e7
# Beyond a few changes, a guess is given up if they grow or touch this share of the rows.
FEW_CHANGES = 16
MOST_CHANGED = 0.05
TELLING_RATIO = 0.3  # μ must fall by this much for the slacks to tell active rows from others
BARELY_POSITIVE = 1e-200  # the multiplier that remembers a weakly active row for the next solve


@kernel
def forget_idle_multipliers(w: Workspace) -> None:
    """An interior solution leaves a trace of a multiplier on every row, which would mislead a guess."""
    for row in range(w.equalities, w.constraints):
        width = w.scales.row_tolerance[row] + w.multiplier[row] * w.scales.inverse_weight[row]
        w.warm.multiplier[row] = 0.0 if -w.model.value[row] > width else w.multiplier[row]


@kernel
def guess_from_multipliers(w: Workspace) -> None:
    changes = 0
    for row in range(w.equalities, w.constraints):
        changes += _set_active(w, row, w.multiplier[row] > 0.0)
    w.active.is_factorised &= changes == 0


@kernel
def guess_from_slacks(w: Workspace, barrier_ratio: float) -> int:
    """Guess from how the slacks fell since the last call, and count the rows whose guess changed.

    As the barrier weight falls by a ratio, an active row's slack falls by that ratio, a weakly
    active one's by its root, and the others' not at all.
    """
    threshold, changes = barrier_ratio**0.6, 0
    for row in range(w.equalities, w.constraints):
        changes += _set_active(w, row, w.slack[row] < threshold * w.active.last_slack[row])
        w.active.last_slack[row] = w.slack[row]
    w.active.is_factorised &= changes == 0
    return changes


@kernel
def guess_from_step(w: Workspace) -> int:
    """A row changes sides if the whole step would make its multiplier or slack negative. Counts those."""
    changes = 0
    for row in range(w.equalities, w.constraints):
        is_held = w.multiplier[row] + w.step.multiplier[row] >= 0.0
        is_crossed = w.slack[row] + w.step.slack[row] < 0.0
        changes += _set_active(w, row, is_held if w.active.guess[row] else is_crossed)
    w.active.is_factorised &= changes == 0
    return changes


@kernel
def start_guessing(w: Workspace) -> None:
    copy(w.slack, w.active.last_slack, w.constraints)
    w.active.age = -1


@kernel
def try_settled_guess(w: Workspace, barrier_ratio: float) -> int:
    """After a step along the central path: try the active set once, if the last two guesses agree."""
    if not barrier_ratio < TELLING_RATIO:
        copy(w.slack, w.active.last_slack, w.constraints)
        # At the path's end, only rounding stands between the last guess and a solution.
        is_at_end = mean_complementarity(w) < finest_tolerance(w, gradient_size(w))
        if not (is_at_end and w.active.age == 0):
            return status.PROCEED
        w.active.age = 1
        return try_active_set(w)
    changes = guess_from_slacks(w, barrier_ratio)
    w.active.age = 0 if changes > 0 else w.active.age + 1
    return try_active_set(w) if w.active.age == 1 else status.PROCEED


@inlined_kernel
def _set_active(w: Workspace, row: int, is_active: bool) -> int:
    """1 if that changes the guess. With no branch here, the callers' loops take many rows at a time."""
    is_change = w.active.guess[row] != is_active
    w.active.guess[row] = is_active
    return int(is_change)


@kernel
def try_active_set(w: Workspace) -> int:
    """SOLVED; or PROCEED, with the iterate as it was; or the status of an exhausted budget."""
    copy(w.x, w.saved.trial_x, w.variables)
    copy(w.multiplier, w.saved.trial_multiplier, w.constraints)
    last_changes, outcome = w.constraints, status.PROCEED
    for _ in range(w.options.active_set_steps):
        if not may_iterate(w):
            outcome = w.progress.status
            if w.progress.parameter == 0.0:  # there is no path to return to
                return outcome
            break
        _step(w)
        changes = _mend_guess(w)
        log_iteration(w, status.PHASE_ACTIVE_SET, float(changes), 1.0)
        if changes == 0 and is_optimal(w):
            if not (w.ldl.replaced and _has_run_off(w)):
                return status.SOLVED
            break
        if changes > FEW_CHANGES and changes > min(last_changes, FEW_CHANGES + MOST_CHANGED * w.constraints):
            break
        last_changes = changes
    copy(w.saved.trial_x, w.x, w.variables)
    copy(w.saved.trial_multiplier, w.multiplier, w.constraints)
    refresh_qp(w)
    return outcome


@kernel
def _has_run_off(w: Workspace) -> bool:
    """Along a direction that costs nothing. A nearer solution has more digits."""
    has_run_off = False
    for j in range(w.variables):
        has_run_off |= abs(w.x[j]) > WILD_STEP * (w.scales.variable[j] + abs(w.saved.trial_x[j]))
    return has_run_off


@kernel
def _step(w: Workspace) -> None:
    if not w.active.is_factorised:
        hold_equalities(w, 1.0 / ACTIVE_WEIGHT)
        for row in range(w.equalities, w.constraints):
            w.newton.weight[row] = ACTIVE_WEIGHT * w.scales.weight[row] * w.active.guess[row]
        factorise_convex(w, 0.0)
        w.active.is_factorised = True
    copy(w.model.value, w.newton.residual, w.equalities)
    for row in range(w.equalities, w.constraints):
        multiplier = w.active.guess[row] * w.multiplier[row]
        w.newton.estimate[row] = multiplier + w.newton.weight[row] * w.model.value[row]
    solve_step(w)
    add_scaled(w.x, 1.0, w.step.x, 0, w.variables)
    add_scaled(w.multiplier, 1.0, w.step.multiplier, 0, w.equalities)
    for row in range(w.equalities, w.constraints):
        w.multiplier[row] = w.newton.estimate[row] + w.newton.weight[row] * w.step.rows[row]
    refresh_qp(w)  # a running sum would keep the rounding of a wild step


@kernel
def _mend_guess(w: Workspace) -> int:
    """Free the rows whose multiplier is negative, take in the violated ones, and count both."""
    negligible, changes = 0.3 * finest_tolerance(w, gradient_size(w)), 0
    for row in range(w.equalities, w.constraints):
        multiplier, was_active = w.multiplier[row], w.active.guess[row] != 0
        stays = was_active & (multiplier * w.scales.row_norm[row] >= -negligible)
        enters = (not was_active) & (w.model.value[row] > w.scales.row_tolerance[row])
        w.multiplier[row] = max(multiplier, BARELY_POSITIVE) if stays else 0.0
        changes += _set_active(w, row, stays | enters)
    w.active.is_factorised &= changes == 0
    return changes

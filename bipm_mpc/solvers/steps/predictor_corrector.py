"""Mehrotra's predictor-corrector step on a convex QP, from any start, and the phase I made of it."""

import math

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.budget import log_iteration, may_iterate
from bipm_mpc.solvers.core.model import largest_violation, violation_of
from bipm_mpc.solvers.core.scales import gradient_size
from bipm_mpc.solvers.core.termination import is_feasible, is_inside, least_barrier_weight
from bipm_mpc.solvers.core.vectors import fill
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.interior import (
    advance_qp,
    aim_at,
    aim_with_correction,
    factorise_interior,
    longest_dual_step,
    longest_primal_step,
    mean_complementarity,
    predicted_centring,
    set_residuals,
    solve_interior_step,
)

TO_BOUNDARY = 0.99
# Until the problem is known to be feasible, a μ that rises by this factor is a reason to ask phase I.
DIVERGING = 1e3
DIVERGING_IF_AUGMENTED = 1e8  # where the start is a rougher guess, and phase I is dear
MOST_ROOM = 1e6  # a limit further off than this is likely to stand for none
MOST_EASING = 1e4
STALL_WINDOW = 20  # iterations
THIN_STEPS = 4  # that end feasible but not inside, after which there is taken to be no interior
PHASE_ONE_CENTRING = 0.3


@kernel
def approach_interior(w: Workspace) -> int:
    """The barrier's phase I on a QP: hold μ up until a full step has made the iterate strictly feasible.

    That leaves it near the central path, with multipliers to match. PROCEED, STALLED, NO_INTERIOR or a final
    status.
    """
    if not start_centred(w, status.PHASE_ONE):
        return w.progress.status
    mu, thin_steps = mean_complementarity(w), 0
    while thin_steps < THIN_STEPS:
        if not may_iterate(w):
            return w.progress.status
        length = predict_and_correct(w, mu, PHASE_ONE_CENTRING)
        log_iteration(w, status.PHASE_ONE, mu, length)
        if length == 1.0 and is_inside(w):
            return status.PROCEED
        mu = mean_complementarity(w)
        if has_stalled(w, mu):
            return status.STALLED
        thin_steps += is_feasible(w) and not is_inside(w)
    return status.NO_INTERIOR


@kernel
def has_stalled(w: Workspace, mu: float) -> bool:
    """After each step: μ diverges, or in a window of steps neither it nor the violation has halved."""
    watch = w.interior
    watch.steps += 1
    watch.lowest_mu = min(watch.lowest_mu, mu)
    if not mu <= (DIVERGING_IF_AUGMENTED if w.newton.is_augmented else DIVERGING) * watch.lowest_mu:
        return True
    if watch.steps % STALL_WINDOW:
        return False
    last_mu, last_violation = watch.marked_mu, watch.marked_violation
    watch.marked_mu, watch.marked_violation = mu, largest_violation(w)
    return mu >= 0.5 * last_mu and (watch.marked_violation >= 0.5 * last_violation or is_feasible(w))


@kernel
def start_centred(w: Workspace, phase: int) -> bool:
    """A centred guess, then one full predictor step to learn the sizes."""
    if not may_iterate(w):
        return False
    w.interior.easing = 1.0
    distance = _guess_distance(w)
    mu = distance * gradient_size(w)
    fill(w.multiplier, 0.0, w.equalities)
    for row in range(w.equalities, w.constraints):
        w.slack[row] = max(-w.model.value[row], distance * w.scales.row_norm[row])
        w.multiplier[row] = mu / w.slack[row]
    _predict(w)
    advance_qp(w, 1.0, 1.0)
    for row in range(w.equalities, w.constraints):
        w.slack[row] = max(abs(w.slack[row]), 0.1 * w.scales.row_norm[row])
        w.multiplier[row] = max(abs(w.multiplier[row]), 0.01 * mu / w.slack[row])
    log_iteration(w, phase, mu, 1.0)
    w.interior.steps, w.interior.lowest_mu = 0, mean_complementarity(w)
    w.interior.marked_mu = w.interior.marked_violation = math.inf
    return True


@kernel
def _guess_distance(w: Workspace) -> float:
    """To the solution, in scales. Too long a guess costs a few steps, and too short a one dozens."""
    distance, room = 1.0, 0.0
    for row in range(w.constraints):
        distance = max(distance, violation_of(w, row) / w.scales.row_norm[row])
    if w.scales.any_given:
        return distance
    # Equilibration sets the scales' ratios, but not their size.
    for row in range(w.equalities, w.constraints):
        room += min(abs(w.model.value[row]) / w.scales.row_norm[row], MOST_ROOM)
    return max(distance, room / max(1, w.constraints - w.equalities))


@kernel
def _predict(w: Workspace) -> None:
    set_residuals(w)
    factorise_interior(w, False)
    aim_at(w, 0.0)
    w.newton.is_rough = w.constraints > w.equalities  # a corrector will follow
    solve_interior_step(w)
    w.newton.is_rough = False


@kernel
def predict_and_correct(w: Workspace, mu: float, least_centring: float) -> float:
    """Predict, correct and move. Returns the primal step's length."""
    _predict(w)
    if mu > 0.0:  # there are inequalities
        centring = max(predicted_centring(w, mu), least_centring)
        least_mu = least_barrier_weight(w)
        target = max(centring * mu, least_mu)
        if mu < 2.0 * least_mu:
            _ease_weights(w)
        if centring < 0.1:
            _aim_past_weak_rows(w, target)
        else:
            aim_with_correction(w, target)
        solve_interior_step(w)
    primal = min(1.0, TO_BOUNDARY * longest_primal_step(w))
    advance_qp(w, primal, min(1.0, TO_BOUNDARY * longest_dual_step(w)))
    return primal


@kernel
def _ease_weights(w: Workspace) -> None:
    """At the path's end, a feasible iterate that is still not optimal has lost its gradient in rounding."""
    factor = 10.0 if is_feasible(w) else 0.1
    w.interior.easing = min(max(factor * w.interior.easing, 1.0), MOST_EASING)


@kernel
def _aim_past_weak_rows(w: Workspace, mu: float) -> None:
    """Where slack and multiplier both go to zero, Newton only halves them, so correct up to twice as much."""
    for row in range(w.equalities, w.constraints):
        slack_step, multiplier_step = w.step.slack[row], w.step.multiplier[row]
        reach = max(-slack_step / w.slack[row], -multiplier_step / w.multiplier[row])
        w.interior.target[row] = mu - slack_step * multiplier_step / min(max(reach, 0.7), 1.0) ** 2

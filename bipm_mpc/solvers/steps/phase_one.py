"""Phase I: finds a point inside the constraints, or shows that there is none.

It minimises the squared violations. At a minimum above zero they are a certificate: a combination
of constraints whose gradients cancel and whose sum is still violated. That is a proof if the
constraints are convex, and otherwise holds near the point reached.
"""

import math

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.budget import log_iteration, may_iterate
from bipm_mpc.solvers.core.model import add_transposed_product, perturb, refresh, violation_of
from bipm_mpc.solvers.core.scales import natural_weight, scaled_size
from bipm_mpc.solvers.core.termination import is_feasible, is_inside, remember_if_close, rounding_of_row
from bipm_mpc.solvers.core.vectors import all_finite, copy, fill
from bipm_mpc.solvers.core.workspace import AL, Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.penalty import estimate_multipliers, penalty_step
from bipm_mpc.solvers.steps.start import return_to_start

WIDEST_MARGIN = 0.1  # as a share of each row's norm
NARROWEST_MARGIN = 1e-6
# A certificate must rule out every point within this many times the size of each variable.
QP_RADIUS = 1e6
NONLINEAR_RADIUS = 1e4
TOO_FAR = 1e8  # times its scale: rounding there would hide the constraints
# Damping picks the shortest of the many steps that mend the constraints. It fades while steps succeed.
QP_DAMPING = 1e-10
NONLINEAR_DAMPING = 1e-4
LEAST_DAMPING = 1e-24
FADING = 0.03
# Slow steps in a row after which a margin is narrowed, and after which the search is given up.
PATIENCE = 4
LAST_PATIENCE = 60
RETRIES = 2


@kernel
def find_interior(w: Workspace) -> int:
    """PROCEED from an `x` inside the inequalities, NO_INTERIOR from a barely feasible one, or a final status.

    After INFEASIBLE, `multiplier` holds the certificate.
    """
    remember_if_close(w)
    w.model.cost_weight = 0.0
    if not (all_finite(w.x, 0, w.variables) and scaled_size(w) < TOO_FAR):
        return_to_start(w)
    is_jammed = not (w.is_convex_qp or w.options.backend == AL or is_feasible(w))
    outcome = restore(w) if is_jammed and w.constraints > w.equalities else status.STALLED
    if outcome == status.STALLED:
        outcome = _search(w)
    for attempt in range(0 if w.is_convex_qp else RETRIES):
        if outcome not in (status.INFEASIBLE, status.NUMERICAL_FAILURE):
            break
        # What was found is only local, and the start may be a point of symmetry.
        copy(w.x, w.saved.stuck_x, w.variables)
        if attempt == 0:
            return_to_start(w)
        perturb(w, 0.1 * 10.0**attempt)
        if not refresh(w):
            copy(w.saved.stuck_x, w.x, w.variables)
            refresh(w)
        outcome = _search(w)
    w.model.cost_weight = 1.0
    w.newton.least_damping, w.newton.is_slow = 0.0, False
    return outcome


@kernel
def _search(w: Workspace) -> int:
    margin = WIDEST_MARGIN
    while True:
        outcome = _minimise_violations(w, margin)
        if outcome == status.INFEASIBLE and margin > 0.0:
            margin = 0.0  # so that the certificate names only the rows at fault
        elif outcome == status.STALLED and margin > 0.0:
            margin = 0.0 if margin < NARROWEST_MARGIN else 0.02 * margin
        else:
            return status.NUMERICAL_FAILURE if outcome == status.STALLED else outcome


@kernel
def _minimise_violations(w: Workspace, margin: float) -> int:
    """As `find_interior`; or STALLED, if it can neither clear the margin nor show a conflict."""
    _weigh_rows(w, margin)
    w.newton.least_damping, w.newton.is_slow = 0.0, False
    damping = QP_DAMPING if w.is_convex_qp else NONLINEAR_DAMPING
    violation, slow_steps = _weighted_violation(w), 0
    while True:
        if margin == 0.0 and is_feasible(w):
            return status.NO_INTERIOR
        if margin > 0.0 and _clears(w, margin):
            return status.PROCEED
        if slow_steps >= (PATIENCE if violation < 2.0 * margin else LAST_PATIENCE):
            return status.STALLED
        if not may_iterate(w):
            return w.progress.status
        length, _ = penalty_step(w, damping, False)
        log_iteration(w, status.PHASE_ONE, margin, length)
        if _take_certificate(w):
            return status.INFEASIBLE
        if length == 0.0:
            return status.STALLED
        last_violation, violation = violation, _weighted_violation(w)
        slow_steps = slow_steps + 1 if violation > 0.95 * last_violation else 0
        if length == 1.0:
            damping = max(FADING * damping, LEAST_DAMPING)
        if _weights_are_outdated(w):
            _weigh_rows(w, margin)
            violation = _weighted_violation(w)


@kernel
def _weigh_rows(w: Workspace, margin: float) -> None:
    for row in range(w.constraints):
        weight = w.merit.weight[row] = natural_weight(w, row)
        w.penalty.weight[row] = weight**2
        w.penalty.multiplier[row] = 0.0 if row < w.equalities else margin * weight
    estimate_multipliers(w)


@kernel
def _weights_are_outdated(w: Workspace) -> bool:
    outdated = False
    for row in range(w.constraints):
        outdated |= natural_weight(w, row) > 100.0 * w.merit.weight[row]
    return outdated


@kernel
def _take_certificate(w: Workspace) -> bool:
    """Do the estimates that the last step predicted show a conflict? Unlike the estimates at its end, they
    cancel to the last digit. If so, they become the multipliers.
    """
    estimates = w.step.multiplier
    for row in range(w.constraints):
        estimate = w.newton.estimate[row] + w.newton.weight[row] * w.step.rows[row]
        estimates[row] = estimate if row < w.equalities else max(estimate, 0.0)
    fill(w.kkt.stationarity, 0.0, w.variables)
    add_transposed_product(w, estimates, w.kkt.stationarity, 0, w.constraints)
    mendable = 0.0
    for j in range(w.variables):
        mendable += abs(w.kkt.stationarity[j]) * (w.scales.variable[j] + abs(w.x[j]))
    excess = 0.0
    for row in range(w.constraints):
        excess += estimates[row] * w.model.value[row] - abs(estimates[row]) * rounding_of_row(w, row)
    radius = QP_RADIUS if w.is_convex_qp else NONLINEAR_RADIUS
    if not excess > radius * mendable or is_feasible(w):
        return False
    copy(estimates, w.multiplier, w.constraints)
    return True


@kernel
def _clears(w: Workspace, margin: float) -> bool:
    """Inside every inequality by part of the margin, with the equalities met by far less than that."""
    for row in range(w.constraints):
        value = w.model.value[row] * w.merit.weight[row]
        if not (abs(value) <= 1e-4 * margin if row < w.equalities else value <= -0.1 * margin):
            return False
    return True


@kernel
def _weighted_violation(w: Workspace) -> float:
    largest = 0.0
    for row in range(w.constraints):
        largest = max(largest, abs(w.multiplier[row]) / w.merit.weight[row])
    return largest


# Frees a nonlinear solve that has jammed against its inequalities before meeting its equalities.
#
# It minimises the squared violations with a barrier on the slacks, which rounds off each inequality's kink.
# Phase I's steps, which see only the rows that are violated now, would zigzag among them.

FIRST_SMOOTHING = 1e-2  # as a share of the squared violation
STAGES = 10  # each with a tenth of the last one's smoothing
VIOLATION_LEFT = 1e-2


@kernel
def restore(w: Workspace) -> int:
    """PROCEED from a point inside, with a small part of the violation left; STALLED; or a final status."""
    for row in range(w.constraints):
        w.merit.weight[row] = natural_weight(w, row)
        w.penalty.weight[row], w.penalty.multiplier[row] = w.merit.weight[row] ** 2, 0.0
    w.newton.least_damping, w.newton.is_slow = 0.0, False
    outcome = _follow_smoothed_path(w, _violation(w))
    w.penalty.smoothing = 0.0
    return outcome


@kernel
def _follow_smoothed_path(w: Workspace, first_violation: float) -> int:
    mu, stage = FIRST_SMOOTHING * first_violation**2, 0
    while stage < STAGES:
        if not may_iterate(w):
            return w.progress.status
        w.penalty.smoothing = mu
        estimate_multipliers(w)
        length, decrement = penalty_step(w, mu, False)  # undamped, the barrier would push x away for ever
        log_iteration(w, status.PHASE_ONE, mu, length)
        violation = _violation(w)
        if is_inside(w) and violation < VIOLATION_LEFT * first_violation:
            return status.PROCEED
        if length == 0.0:
            break
        if decrement < 0.1 * violation**2 + mu * (w.constraints - w.equalities):
            mu, stage = 0.1 * mu, stage + 1
    return status.STALLED


@kernel
def _violation(w: Workspace) -> float:
    squares = 0.0
    for row in range(w.constraints):
        squares += (violation_of(w, row) * w.merit.weight[row]) ** 2
    return math.sqrt(squares)

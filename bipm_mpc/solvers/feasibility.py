"""Phase I: finds a point inside the constraints, or shows that there is none.

It minimises the squared violations. At a minimum above zero they are a certificate: a combination
of constraints whose gradients cancel and whose sum is still violated. That is a proof if the
constraints are convex, and otherwise holds near the point reached.
"""

from bipm_mpc.solvers import status
from bipm_mpc.solvers.jit import kernel
from bipm_mpc.solvers.model import add_row_forces, nudge, refresh
from bipm_mpc.solvers.penalty import penalty_step, set_forces
from bipm_mpc.solvers.termination import is_feasible, log_iteration, may_iterate
from bipm_mpc.solvers.vectors import dot, fill, largest_product
from bipm_mpc.solvers.workspace import Workspace

WIDEST_MARGIN = 0.1  # as a share of each row's norm
NARROWEST_MARGIN = 1e-6
STATIONARY = 1e-8  # the violations' gradient, as a share of the violations
# Damping picks the shortest of the many steps that mend the constraints. It fades while steps succeed.
QP_DAMPING = 1e-10
CURVED_DAMPING = 1e-4
LEAST_DAMPING = 1e-24
PATIENCE = 4
NUDGES = 2
PROJECTION_SWEEPS = 12


@kernel
def project_inside(w: Workspace, margin: float) -> None:
    """Move `x` a margin inside each affine inequality in turn. Cheap, and enough for most warm starts."""
    for _ in range(PROJECTION_SWEEPS):
        moved = False
        for row in range(w.equalities, w.constraints):
            if w.is_affine[row]:
                value = w.offset[row]
                for entry in range(w.row_start[row], w.row_start[row + 1]):
                    value += w.jacobian[entry] * w.x[w.entry_column[entry]]
                row_margin = margin * min(1.0, w.row_norm[row])
                if value > -0.5 * row_margin:
                    moved = True
                    excess = (value + row_margin) / w.row_norm[row] ** 2
                    for entry in range(w.row_start[row], w.row_start[row + 1]):
                        j = w.entry_column[entry]
                        w.x[j] -= excess * w.jacobian[entry] * w.scale[j] ** 2
        if not moved:
            return


@kernel
def is_inside(w: Workspace) -> bool:
    inside = True
    for row in range(w.equalities, w.constraints):
        inside &= w.value[row] < 0.0
    return inside


@kernel
def find_interior(w: Workspace) -> int:
    """PROCEED from a strictly feasible `x`, NO_INTERIOR from a barely feasible one, or a final status.

    After INFEASIBLE, `multiplier` holds the certificate.
    """
    w.cost_weight = 0.0
    outcome = _search(w)
    for attempt in range(0 if w.is_convex_qp else NUDGES):
        if outcome not in (status.INFEASIBLE, status.NUMERICAL_FAILURE):
            break
        nudge(w, 0.1 * 10.0**attempt)
        if refresh(w):
            outcome = _search(w)
    w.cost_weight = 1.0
    w.least_damping, w.is_slow = 0.0, False
    return outcome


@kernel
def _search(w: Workspace) -> int:
    for row in range(w.constraints):
        w.merit_weight[row] = 1.0 / (w.row_norm[row] if w.is_affine[row] else max(w.row_norm[row], 1.0))
        w.penalty[row] = w.merit_weight[row] ** 2
    margin = WIDEST_MARGIN
    while True:
        outcome = _minimise_violations(w, margin)
        if outcome not in (status.STALLED, status.CRAWLING):
            return outcome
        if margin == 0.0:
            return status.INFEASIBLE
        is_certificate = outcome == status.STALLED and dot(w.multiplier, w.value, 0, w.constraints) > 0.0
        # With no margin, a certificate names only the rows at fault.
        margin = 0.0 if is_certificate or margin < NARROWEST_MARGIN else 0.02 * margin


@kernel
def _minimise_violations(w: Workspace, margin: float) -> int:
    """As `find_interior`; or STALLED at a minimum, or CRAWLING when the margin is what takes the time."""
    for row in range(w.constraints):
        w.anchor[row] = 0.0 if row < w.equalities else margin * w.merit_weight[row]
    set_forces(w)
    w.least_damping, w.is_slow = 0.0, False
    damping = QP_DAMPING if w.is_convex_qp else CURVED_DAMPING
    violation, slow_steps = _weighted_violation(w), 0
    while True:
        if margin == 0.0 and is_feasible(w):
            return status.NO_INTERIOR
        if margin > 0.0 and _clears(w, margin):
            return status.PROCEED
        if _slope(w) <= STATIONARY * violation + _noise(w):
            return status.STALLED
        if slow_steps >= PATIENCE and violation < 2.0 * margin:
            return status.CRAWLING
        if not may_iterate(w):
            return w.status
        length, decrement = penalty_step(w, damping, False)
        log_iteration(w, status.PHASE_ONE, margin, length)
        if length == 0.0 or (not w.is_convex_qp and decrement <= 1e-12 * violation**2):
            return status.STALLED if _slope(w) <= 1e-4 * violation else status.NUMERICAL_FAILURE
        last_violation, violation = violation, _weighted_violation(w)
        slow_steps = slow_steps + 1 if violation > 0.9 * last_violation else 0
        if length == 1.0:
            damping = max(0.1 * damping, LEAST_DAMPING)


@kernel
def _clears(w: Workspace, margin: float) -> bool:
    """Inside every inequality by part of the margin, with the equalities met by far less than that."""
    for row in range(w.constraints):
        value = w.value[row] * w.merit_weight[row]
        if not (abs(value) <= 1e-4 * margin if row < w.equalities else value <= -0.1 * margin):
            return False
    return True


@kernel
def _weighted_violation(w: Workspace) -> float:
    largest = 0.0
    for row in range(w.constraints):
        largest = max(largest, abs(w.multiplier[row]) / w.merit_weight[row])
    return largest


@kernel
def _slope(w: Workspace) -> float:
    fill(w.stationarity, 0.0, w.variables)
    add_row_forces(w, w.multiplier, w.stationarity, 0, w.constraints)
    return largest_product(w.stationarity, w.scale, w.variables)


@kernel
def _noise(w: Workspace) -> float:
    largest = 1.0
    for j in range(w.variables):
        largest = max(largest, abs(w.x[j]) / w.scale[j])
    return 2e-15 * largest

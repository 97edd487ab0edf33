"""The `al` back end: the augmented Lagrangian method, the paper's baseline.

It minimises cost + γᵀh + ρ‖h‖² + λᵀg⁺ + ρ‖g⁺‖², with g⁺ = max(g, -λ/2ρ), then updates the multipliers
and raises ρ. On a QP each stage begins with full Gauss-Newton steps, which are quickest; a line search
then ends any cycle among them, and a stage that gains nothing makes the next take fewer.
"""

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.budget import log_iteration, may_iterate
from bipm_mpc.solvers.core.model import largest_violation, refresh
from bipm_mpc.solvers.core.scales import gradient_size
from bipm_mpc.solvers.core.termination import dual_error, is_feasible, is_optimal
from bipm_mpc.solvers.core.vectors import copy, fill
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.active_set import guess_from_multipliers, try_active_set
from bipm_mpc.solvers.steps.penalty import estimate_multipliers, penalty_merit, penalty_step
from bipm_mpc.solvers.steps.phase_one import find_interior
from bipm_mpc.solvers.steps.start import project_inside, return_to_start

FULL_STEPS = 5
PATIENCE = 3  # stages at the largest ρ that barely lower the violation, before phase I is asked


@kernel
def solve_augmented_lagrangian(w: Workspace, is_warm: bool) -> int:
    if not (is_warm or w.is_convex_qp):
        project_inside(w, w.options.start_margin)  # a logarithm may be undefined outside its bounds
    w.penalty.full_steps = min(FULL_STEPS, w.options.inner_iterations)
    if not refresh(w):
        return status.NUMERICAL_FAILURE
    if not (is_warm and w.options.keep_multipliers):
        fill(w.multiplier, 0.0, w.constraints)
    outcome = _follow_schedule(w, max(w.options.rho_initial, is_warm * w.warm.parameter), PATIENCE)
    if outcome == status.STALLED:
        if not w.is_convex_qp:  # too small a ρ lets a nonconvex cost run far away
            return_to_start(w)
        outcome = find_interior(w)
        if outcome in (status.PROCEED, status.NO_INTERIOR):
            fill(w.multiplier, 0.0, w.constraints)
            rho = w.options.rho_initial * w.options.rho_growth**2
            outcome = _follow_schedule(w, rho, w.options.max_iterations)
    return outcome


@kernel
def _follow_schedule(w: Workspace, rho: float, patience: int) -> int:
    violation, idle_stages = largest_violation(w), 0
    while idle_stages < patience:
        rho = min(rho, w.options.rho_max)
        copy(w.multiplier, w.penalty.multiplier, w.constraints)
        fill(w.penalty.weight, 2.0 * rho, w.constraints)
        outcome = _solve_stage(w, rho)
        if outcome in (
            status.MAX_ITERATIONS,
            status.DEADLINE,
        ):  # so that a later run can go on with this stage
            copy(w.penalty.multiplier, w.multiplier, w.constraints)
            w.progress.parameter = rho
        if outcome not in (status.PROCEED, status.STALLED):
            return outcome
        last_violation, violation = violation, largest_violation(w)
        if w.is_convex_qp and violation < w.options.constraint_tolerance:
            guess_from_multipliers(w)
            finish = try_active_set(w)
            if finish != status.PROCEED:
                return finish
        if rho == w.options.rho_max and violation > 0.9 * last_violation and not is_feasible(w):
            idle_stages += 1
        # A needlessly large ρ would drown a nonlinear problem's multipliers in rounding.
        if w.is_convex_qp or (
            outcome == status.PROCEED and violation > 0.1 * last_violation and not is_feasible(w)
        ):
            rho *= w.options.rho_growth
    return status.STALLED


@kernel
def _solve_stage(w: Workspace, rho: float) -> int:
    """PROCEED at the minimum, STALLED short of it, or a final status. It leaves the next multipliers."""
    estimate_multipliers(w)
    merit = penalty_merit(w)
    for inner in range(w.options.inner_iterations):
        if not may_iterate(w):
            return w.progress.status
        length, decrement = penalty_step(w, 0.0, inner < w.penalty.full_steps)
        log_iteration(w, status.PHASE_LAGRANGIAN, rho, length)
        if is_optimal(w):
            return status.SOLVED
        size = gradient_size(w)
        if dual_error(w, size) <= 1e-3 * size * min(1.0, largest_violation(w)) or decrement < 1e-12 * size:
            return status.PROCEED
    if not penalty_merit(w) < merit:
        w.penalty.full_steps //= 2
    return status.STALLED

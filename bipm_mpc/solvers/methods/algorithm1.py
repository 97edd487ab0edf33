"""The paper's inequality factor and its Algorithm 1, by the paper's equation numbers.

Abdelkarim, Voos and Görges, "Barrier Method for Inequality Constrained Factor Graph Optimization with
Application to Model Predictive Control". `solver.schedule: paper` selects it.

The paper's H and b, in (4), are those of half the cost. core/newton.py takes the whole cost, so it holds
twice the paper's system: the same ΔX, with multipliers 2γ and the barrier weight μ = 2/κ.
"""

import math

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.budget import log_iteration, may_iterate
from bipm_mpc.solvers.core.model import largest_violation, refresh_qp_gradient
from bipm_mpc.solvers.core.newton import (
    LEAST_REGULARISATION,
    factorise_convex,
    factorise_nonlinear,
    hold_equalities,
    solve_step,
)
from bipm_mpc.solvers.core.vectors import add_scaled, copy, dot, fill, step_to_zero
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.jit.compiler import kernel
from bipm_mpc.solvers.steps.interior import centre_multipliers
from bipm_mpc.solvers.steps.line_search import backtrack_inside, start_merit

LAST_STAGE_PATIENCE = 25  # iterations, after which the iterate is taken to have jammed


@kernel
def information(g: float, kappa: float) -> float:
    """(19): an entry of the inequality factor's diagonal information matrix, Ω = κ⁻¹ diag(g⁻²)."""
    return 1.0 / (kappa * g * g)


@kernel
def add_inequality_factors(w: Workspace, kappa: float) -> None:
    """(20): each adds JᵀΩJ to H and JᵀΩe to b, without the minus sign that a cost factor has in (4)."""
    for row in range(w.equalities, w.constraints):
        error = w.model.value[row]  # (18): e = g(X)
        omega = information(error, kappa)
        w.newton.weight[row] = 2.0 * omega  # (20a): H += Jᵀ weight J
        w.newton.estimate[row] = -2.0 * omega * error  # (20b): b -= Jᵀ estimate


@kernel
def add_equality_factors(w: Workspace) -> None:
    """(5) and (6): each borders H with its Jacobian, joined to its multiplier node γ."""
    hold_equalities(w, LEAST_REGULARISATION)
    copy(w.model.value, w.newton.residual, w.equalities)


@kernel
def run_algorithm1(w: Workspace) -> int:
    """From a point inside the inequalities. PROCEED at the last stage's end, STALLED, or a final status."""
    kappa = w.options.kappa_initial
    fill(w.multiplier, 0.0, w.equalities)  # γ₀
    start_merit(w)
    while True:
        is_last = kappa >= w.options.kappa_final  # the printed loop ends without solving this stage
        for row in range(w.equalities, w.constraints):  # the active-set finish sees how far these fall
            w.active.last_slack[row] = -w.model.value[row]
        outcome = _solve_stage(w, kappa, is_last)
        if is_last or outcome != status.PROCEED:
            centre_multipliers(w, 2.0 / kappa)
            return outcome
        kappa *= w.options.kappa_growth  # ν


@kernel
def _solve_stage(w: Workspace, kappa: float, is_last: bool) -> int:
    """The inner loop: Newton's method on (11). An early stage may end unconverged."""
    options = w.options
    tolerance = options.final_tolerance if is_last else options.stage_tolerance  # ε_x
    for _ in range(max(options.inner_iterations, LAST_STAGE_PATIENCE if is_last else 0)):
        if not may_iterate(w):
            return w.progress.status
        add_equality_factors(w)
        add_inequality_factors(w, kappa)
        if not _add_cost_factors_and_solve(w, kappa):
            return status.STALLED
        size = math.sqrt(dot(w.step.x, w.step.x, 0, w.variables)) if options.stop_on_step else _decrement(w)
        if w.is_convex_qp:
            zeta = _backtrack(w, options.backtrack)
            _move(w, zeta)
        else:  # far from the linearisation (13), the step must also lower a merit function
            zeta = backtrack_inside(w, 2.0 / kappa, options.backtrack)
        log_iteration(w, status.PHASE_BARRIER, 2.0 / kappa, zeta)
        if size < tolerance and largest_violation(w) < options.constraint_tolerance:  # ε_g and ε_h
            return status.PROCEED
    return status.STALLED if is_last else status.PROCEED


@kernel
def _add_cost_factors_and_solve(w: Workspace, kappa: float) -> bool:
    """(4), then H ΔX = b. A nonlinear problem's H also gets the constraints' curvature, and damping."""
    if w.is_convex_qp:
        factorise_convex(w, 0.0)
    else:
        centre_multipliers(w, 2.0 / kappa)
        if not factorise_nonlinear(w, 0.0):
            return False
    solve_step(w)
    return True


@kernel
def _backtrack(w: Workspace, alpha: float) -> float:
    """ζ ← αζ while g(X + ζΔX) ≥ 0. An affine g is that from the ζ at which it reaches its boundary."""
    boundary = step_to_zero(w.model.value, w.step.rows, w.equalities, w.constraints)
    zeta = 1.0
    while zeta >= boundary * (1.0 - 1e-9) and zeta > 1e-300:
        zeta *= alpha
    return zeta


@kernel
def _move(w: Workspace, zeta: float) -> None:
    """X ← X + ζΔX, where X includes γ."""
    add_scaled(w.x, zeta, w.step.x, 0, w.variables)
    add_scaled(w.multiplier, zeta, w.step.multiplier, 0, w.equalities)
    add_scaled(w.model.value, zeta, w.step.rows, 0, w.constraints)
    refresh_qp_gradient(w)


@kernel
def _decrement(w: Workspace) -> float:
    """ΔXᵀHΔX of the paper's H, over the variables, read off the Newton equations."""
    step = w.step
    total = dot(w.model.gradient, step.x, 0, w.variables)
    total += dot(w.newton.estimate, step.rows, w.equalities, w.constraints)
    for row in range(w.equalities):
        total += (w.multiplier[row] + step.multiplier[row]) * step.rows[row]
    return -0.5 * total

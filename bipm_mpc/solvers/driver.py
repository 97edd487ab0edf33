"""One whole solve, in one compiled call: take in the data, run the back end, and judge its answer."""

import ctypes
import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from bipm_mpc.solvers import opcodes, status
from bipm_mpc.solvers.active_set import forget_idle_multipliers
from bipm_mpc.solvers.barrier import solve_barrier
from bipm_mpc.solvers.clock import monotonic
from bipm_mpc.solvers.jit import INTERPRETED, compile_entry, kernel
from bipm_mpc.solvers.lagrangian import solve_lagrangian
from bipm_mpc.solvers.ldl import factorise
from bipm_mpc.solvers.model import (
    cost_gradient,
    evaluate,
    largest_violation,
    measure_scales,
    multiply_pairs,
    nudge,
    refresh,
)
from bipm_mpc.solvers.newton import (
    FIRM,
    FIRST_DAMPING,
    SOFT,
    assemble,
    hold_equalities,
    keep_constant_part,
    set_hessian,
)
from bipm_mpc.solvers.primal_dual import solve_primal_dual
from bipm_mpc.solvers.record import record_at
from bipm_mpc.solvers.tape import run_program
from bipm_mpc.solvers.termination import has_diverged, reach_of, set_stationarity
from bipm_mpc.solvers.vectors import all_finite, copy, fill
from bipm_mpc.solvers.workspace import AL, BIPM, Workspace

# Flags of a solve.
WARM_X = 1  # start from the last solution's variables, if there is one, and not from `x`
WARM_MULTIPLIERS = 2
REPORT = 4  # also keep the log, and evaluate every row and residual at the end

DIVERGED = 1e9  # enough to call a solve unbounded that has failed anyway
SADDLE_ESCAPES = 2


def solver_of(w: Workspace) -> Callable[[int], int]:
    """The function that solves in this workspace: flags in, status code out."""
    if INTERPRETED:
        return np.errstate(all="ignore")(partial(solve, w))
    return partial(_machine_code(), ctypes.addressof(w))


@cache
def _machine_code() -> Callable[[int, int], int]:
    return compile_entry(_solve_at)


def _solve_at(address: int, flags: int) -> int:
    return solve(record_at(address), flags)


@kernel
def solve(w: Workspace, flags: int) -> int:
    w.started = w.iteration_started = monotonic()
    w.iterations = w.logged = 0
    w.is_logging = flags & REPORT
    if not all_finite(w.x, w.variables, w.parameters_end):
        return status.BAD_DATA
    is_warm = bool(flags & WARM_MULTIPLIERS and w.has_warm_start)
    if flags & WARM_X:
        copy(w.warm_x, w.x, w.variables)
    outcome = status.NUMERICAL_FAILURE
    if w.deadline <= 0.0:
        outcome = status.DEADLINE
    elif _load_data(w):
        if is_warm:
            copy(w.warm_multiplier, w.multiplier, w.constraints)
        outcome = _run_back_end(w, is_warm)
        if outcome == status.SOLVED and not w.is_convex_qp:
            _escape_saddles(w)
    if outcome == status.SOLVED:
        w.has_warm_start = True
        copy(w.x, w.warm_x, w.variables)
        copy(w.multiplier, w.warm_multiplier, w.equalities)
        forget_idle_multipliers(w)
    elif outcome in (status.STALLED, status.NUMERICAL_FAILURE, status.MAX_ITERATIONS):
        outcome = _name_failure(w, outcome)
    if flags & REPORT:
        _report(w)
    w.elapsed = monotonic() - w.started
    return outcome


@kernel
def _run_back_end(w: Workspace, is_warm: bool) -> int:
    w.damping, w.least_damping, w.is_slow = 3.0 * FIRST_DAMPING, 0.0, is_warm
    copy(w.x, w.first_x, w.variables)
    if w.backend == BIPM:
        return solve_barrier(w, is_warm)
    if w.backend == AL:
        return solve_lagrangian(w, is_warm)
    return solve_primal_dual(w, is_warm)


@kernel
def _load_data(w: Workspace) -> bool:
    """Evaluate what only the parameters change. False if a quadratic program's numbers are not finite."""
    w.cost_weight = 1.0
    for k in range(w.matrix_inputs):
        if w.x[w.matrix_input[k]] != w.matrix_input_seen[k]:
            w.matrix_input_seen[k] = w.x[w.matrix_input[k]]
            w.matrices_are_stale = True
    if w.matrices_are_stale or not w.is_convex_qp:
        _load_matrices(w)
    else:
        run_program(w, opcodes.VARYING_OFFSETS, w.offset)
    if not w.is_convex_qp:
        return True
    cost_gradient(w, w.offset, w.linear_term)
    return all_finite(w.offset, 0, w.rows)


@kernel
def _load_matrices(w: Workspace) -> None:
    """Derivatives at x = 0. Those of affine rows then stay, and a quadratic program needs no others."""
    copy(w.x, w.trial_x, w.variables)
    fill(w.x, 0.0, w.variables)
    run_program(w, opcodes.OFFSETS, w.offset)
    run_program(w, opcodes.JACOBIANS, w.jacobian)
    multiply_pairs(w)
    # Leaving the residuals out keeps the scales, and with them the factorisation, the same from tick to tick.
    fill(w.value, 0.0, w.rows)
    cost_gradient(w, w.value, w.gradient)
    set_hessian(w, bool(w.is_quadratic), False)
    measure_scales(w, w.gradient)
    w.is_convex_qp = bool(w.is_quadratic and all_finite(w.jacobian, 0, w.row_start[w.rows]) and _is_convex(w))
    if w.is_convex_qp:
        keep_constant_part(w)
    w.matrices_are_stale = w.factor_is_of_active_set = False
    copy(w.trial_x, w.x, w.variables)


@kernel
def _is_convex(w: Workspace) -> bool:
    if not w.has_curvature:
        return True
    fill(w.weight, 0.0, w.constraints)
    w.equality_give = SOFT
    assemble(w, 1e-12 * w.cost_scale)
    return factorise(w, False)


@kernel
def _escape_saddles(w: Workspace) -> None:
    """A start on an axis of symmetry can end on a saddle. Step off it, and keep whichever end is lower."""
    for _ in range(SADDLE_ESCAPES):
        if _curves_upward(w):
            return
        cost = w.cost
        copy(w.x, w.best_x, w.variables)
        copy(w.multiplier, w.best_multiplier, w.constraints)
        nudge(w, 0.01)
        if _run_back_end(w, False) != status.SOLVED or w.cost >= cost - w.tolerance * (1.0 + abs(cost)):
            copy(w.best_x, w.x, w.variables)
            copy(w.best_multiplier, w.multiplier, w.constraints)
            refresh(w)
            return


@kernel
def _curves_upward(w: Workspace) -> bool:
    """The second-order condition: no negative curvature along the active constraints."""
    hold_equalities(w, FIRM)
    for row in range(w.equalities, w.constraints):
        is_active = w.multiplier[row] * w.row_norm[row] ** 2 > -w.value[row] * 10.0
        w.weight[row] = 1e6 * w.stiffness[row] * is_active
    set_hessian(w, True, True)
    assemble(w, 1e-6 * w.cost_scale)
    return factorise(w, False)


@kernel
def _name_failure(w: Workspace, outcome: int) -> int:
    if has_diverged(w, DIVERGED) and largest_violation(w) < 1e-6 * reach_of(w):
        return status.UNBOUNDED
    return status.NUMERICAL_FAILURE if outcome == status.STALLED else outcome


@kernel
def _report(w: Workspace) -> None:
    """Every row, the cost and the three residuals, computed afresh from the factors."""
    evaluate(w)
    if w.is_convex_qp and not w.matrices_are_stale and w.iterations > 0:
        refresh(w)
    else:
        w.matrices_are_stale = True
        run_program(w, opcodes.JACOBIANS, w.jacobian)
        cost_gradient(w, w.value, w.gradient)
    set_stationarity(w)
    w.primal_residual = largest_violation(w)
    w.dual_residual = w.complementarity = 0.0
    for j in range(w.variables):
        w.dual_residual = max(w.dual_residual, abs(w.stationarity[j]))
    for row in range(w.equalities, w.constraints):
        w.complementarity = max(w.complementarity, abs(w.multiplier[row] * w.value[row]))
    if not (all_finite(w.value, 0, w.rows) and all_finite(w.stationarity, 0, w.variables)):
        w.primal_residual = w.dual_residual = w.complementarity = math.nan

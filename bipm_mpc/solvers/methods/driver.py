"""One whole solve, in one compiled call: take in the data, run the back end, and judge its answer."""

from collections.abc import Callable

from bipm_mpc.solvers import status
from bipm_mpc.solvers.core.data import load_data
from bipm_mpc.solvers.core.limits import accept_parameters
from bipm_mpc.solvers.core.model import (
    perturb,
    refresh,
)
from bipm_mpc.solvers.core.newton import (
    FIRST_DAMPING,
    curves_upward,
)
from bipm_mpc.solvers.core.regularisation import start_regularisation
from bipm_mpc.solvers.core.report import measure_slopes, report
from bipm_mpc.solvers.core.vectors import copy
from bipm_mpc.solvers.core.verdicts import name_failure
from bipm_mpc.solvers.core.workspace import AL, BIPM, Workspace
from bipm_mpc.solvers.jit.clock import monotonic
from bipm_mpc.solvers.jit.compiler import callable_at, kernel
from bipm_mpc.solvers.jit.record import reader_of
from bipm_mpc.solvers.methods.augmented_lagrangian import solve_augmented_lagrangian
from bipm_mpc.solvers.methods.barrier import solve_barrier
from bipm_mpc.solvers.methods.primal_dual import solve_primal_dual
from bipm_mpc.solvers.setup.condensing import condense
from bipm_mpc.solvers.steps.active_set import forget_idle_multipliers
from bipm_mpc.solvers.steps.reuse import has_shown_minimum

# Flags of a solve.
WARM_X = 1  # start from the last solution's variables, if there is one, and not from `x`
WARM_MULTIPLIERS = 2
REPORT = 4  # also keep the log, and evaluate every row and residual at the end
# In place of a solve, look at the last one.
ONLY_REPORT = 8
ONLY_SLOPES = 16
ONLY_LOAD = 32  # or only take in the data

SADDLE_ESCAPES = 2

_workspace_at = reader_of(Workspace)


def solver_of(w: Workspace) -> Callable[[int], int]:
    """The function that solves in this workspace: flags in, status code out."""
    serve = callable_at(w, _serve, _solve_at)
    condense(w, lambda: serve(ONLY_LOAD))
    return serve


def _solve_at(address: int, flags: int) -> int:
    return _serve(_workspace_at(address), flags)


@kernel
def _serve(w: Workspace, flags: int) -> int:
    if flags == ONLY_REPORT:
        report(w, False)
    elif flags == ONLY_SLOPES:
        measure_slopes(w)
    elif flags == ONLY_LOAD:
        accept_parameters(w)
        load_data(w)
    else:
        w.progress.status = solve(w, flags)
    return w.progress.status


@kernel
def solve(w: Workspace, flags: int) -> int:
    w.progress.started = w.progress.iteration_started = monotonic()
    w.progress.iterations = w.progress.logged = 0
    w.kkt.is_close = w.saved.has_close = False
    w.progress.is_logging = flags & REPORT
    if not accept_parameters(w):
        return status.BAD_DATA
    is_warm = bool(flags & WARM_MULTIPLIERS and w.warm.exists)
    if flags & WARM_X:
        copy(w.warm.x, w.x, w.variables)
    outcome = status.NUMERICAL_FAILURE
    if w.progress.deadline <= 0.0:
        outcome = status.DEADLINE
    elif load_data(w):
        if is_warm:
            copy(w.warm.multiplier, w.multiplier, w.constraints)
        outcome = _run_back_end(w, is_warm)
        if outcome == status.SOLVED and not w.is_convex_qp:
            _escape_saddles(w)
        elif outcome != status.SOLVED:
            outcome = name_failure(w, outcome)
    if outcome == status.SOLVED:
        w.warm.exists = True
        copy(w.x, w.warm.x, w.variables)
        copy(w.multiplier, w.warm.multiplier, w.equalities)
        forget_idle_multipliers(w)
    if flags & REPORT:
        report(w, outcome == status.SOLVED and not w.is_convex_qp)
    w.progress.elapsed = monotonic() - w.progress.started
    return outcome


@kernel
def _run_back_end(w: Workspace, is_warm: bool) -> int:
    w.newton.damping, w.newton.least_damping, w.newton.is_slow = 3.0 * FIRST_DAMPING, 0.0, is_warm
    w.interior.easing = 1.0
    if w.newton.is_augmented:
        start_regularisation(w)
    copy(w.x, w.saved.first_x, w.variables)
    if w.options.backend == BIPM:
        return solve_barrier(w, is_warm)
    if w.options.backend == AL:
        return solve_augmented_lagrangian(w, is_warm)
    return solve_primal_dual(w, is_warm)


@kernel
def _escape_saddles(w: Workspace) -> None:
    """A start on an axis of symmetry can end on a saddle. Step off it, and keep whichever end is lower."""
    for _ in range(SADDLE_ESCAPES):
        if has_shown_minimum(w) or curves_upward(w):
            return
        cost = w.model.cost
        copy(w.x, w.saved.best_x, w.variables)
        copy(w.multiplier, w.saved.best_multiplier, w.constraints)
        perturb(w, 0.01)
        lower = cost - w.options.tolerance * (1.0 + abs(cost))
        if _run_back_end(w, False) != status.SOLVED or w.model.cost >= lower:
            copy(w.saved.best_x, w.x, w.variables)
            copy(w.saved.best_multiplier, w.multiplier, w.constraints)
            refresh(w)
            return

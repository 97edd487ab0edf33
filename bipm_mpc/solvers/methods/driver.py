"""One whole solve, in one compiled call: take in the data, run the back end, and judge its answer."""

import threading
from collections.abc import Callable

import numpy as np

from bipm_mpc.solvers import opcodes, status
from bipm_mpc.solvers.core.data import accept_parameters, load_data
from bipm_mpc.solvers.core.model import largest_violation, perturb, refresh
from bipm_mpc.solvers.core.newton import FIRST_DAMPING, curves_upward
from bipm_mpc.solvers.core.regularisation import start_regularisation
from bipm_mpc.solvers.core.report import measure_slopes, report
from bipm_mpc.solvers.core.tape import run_program
from bipm_mpc.solvers.core.termination import name_failure
from bipm_mpc.solvers.core.vectors import all_finite, copy
from bipm_mpc.solvers.core.workspace import AL, BIPM, Workspace
from bipm_mpc.solvers.jit.clock import monotonic
from bipm_mpc.solvers.jit.compiler import callable_at, kernel
from bipm_mpc.solvers.jit.record import Reals, reader_of
from bipm_mpc.solvers.methods.augmented_lagrangian import solve_augmented_lagrangian
from bipm_mpc.solvers.methods.barrier import solve_barrier
from bipm_mpc.solvers.methods.primal_dual import resume_path, solve_primal_dual
from bipm_mpc.solvers.methods.real_time import take_real_time_steps
from bipm_mpc.solvers.problem import Ints, Tape
from bipm_mpc.solvers.setup.condensing import condense
from bipm_mpc.solvers.setup.programs import workspace_for_tapes
from bipm_mpc.solvers.steps.active_set import forget_idle_multipliers
from bipm_mpc.solvers.steps.phase_one import find_interior
from bipm_mpc.solvers.steps.reuse import has_shown_minimum
from bipm_mpc.solvers.steps.start import return_to_start, step_off_kink

# Flags of a solve.
WARM_X = 1  # start from the last solution's variables, if there is one, and not from `x`
WARM_MULTIPLIERS = 2
REPORT = 4  # also keep the log, and evaluate every row and residual at the end
RESUME = 256  # go on from an unfinished iterate, if there is one
# In place of a solve, look at the last one.
ONLY_REPORT = 8
ONLY_SLOPES = 16
ONLY_LOAD = 32  # or only take in the data
ONLY_KEEP = 64  # or make an unfinished iterate the warm start
ONLY_VALUES = 128  # or run the tapes

UNFINISHED = (status.MAX_ITERATIONS, status.DEADLINE, status.STALLED)
SADDLE_ESCAPES = 2

_workspace_at = reader_of(Workspace)


def solver_of(w: Workspace) -> Callable[[int], int]:
    """The function that solves in this workspace: flags in, status code out."""
    serve = callable_at(w, _serve, _solve_at)
    condense(w, lambda: serve(ONLY_LOAD))
    return serve


class TapeRunner:
    """Runs each of some tapes on each row of its slots, among this many numbers. Threads may share it."""

    def __init__(self, runs: list[tuple[Tape, Ints]], numbers: int, tables: Reals) -> None:
        self._w, self._lock = workspace_for_tapes(runs, numbers, tables), threading.Lock()
        self._serve = callable_at(self._w, _serve, _solve_at)

    def run(self, *numbers: Reals) -> Reals:
        """The outputs, end to end."""
        with self._lock:
            np.concatenate(numbers, out=self._w.x)
            self._serve(ONLY_VALUES)
            return self._w.model.value.copy()


def _solve_at(address: int, flags: int) -> int:
    return _serve(_workspace_at(address), flags)


@kernel
def _serve(w: Workspace, flags: int) -> int:
    if flags == ONLY_REPORT:
        report(w, False)
    elif flags == ONLY_SLOPES:
        measure_slopes(w)
    elif flags == ONLY_VALUES:
        run_program(w, opcodes.VALUES, w.model.value)
    elif flags == ONLY_KEEP:
        _keep_unfinished(w)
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
    goes_on = bool(flags & RESUME) and _is_on_same_path(w)
    if flags & RESUME:
        _keep_unfinished(w)
    else:
        w.warm.parameter, w.progress.is_unfinished = 0.0, False
    if flags & WARM_X:
        copy(w.warm.x, w.x, w.variables)
    outcome = status.NUMERICAL_FAILURE
    if w.progress.deadline <= 0.0:
        outcome = status.DEADLINE
    elif load_data(w):
        outcome = _solve_loaded(w, bool(flags & WARM_MULTIPLIERS and w.warm.exists), goes_on)
    if outcome == status.SOLVED:
        _keep(w, True, 0.0)
    elif flags & WARM_X and w.progress.iterations and outcome in UNFINISHED:
        is_finite = all_finite(w.x, 0, w.variables) and all_finite(w.multiplier, 0, w.constraints)
        w.progress.is_unfinished = is_finite
        copy(w.x, w.progress.data, w.parameters_end)
    if outcome == status.STALLED:
        outcome = status.NUMERICAL_FAILURE
    if flags & REPORT:
        report(w, outcome == status.SOLVED and not w.is_convex_qp)
    w.progress.elapsed = monotonic() - w.progress.started
    return outcome


@kernel
def _solve_loaded(w: Workspace, is_warm: bool, goes_on: bool) -> int:
    if is_warm and not goes_on:
        copy(w.warm.multiplier, w.multiplier, w.constraints)
    copy(w.x, w.saved.first_x, w.variables)
    if w.progress.real_time_steps and not w.qp.is_quadratic:
        return take_real_time_steps(w, is_warm)
    outcome = resume_path(w) if goes_on else _run_back_end(w, is_warm)
    if outcome == status.NUMERICAL_FAILURE and w.progress.iterations == 0 and step_off_kink(w):
        outcome = _run_back_end(w, False)
    if outcome != status.SOLVED:
        outcome = name_failure(w, outcome)
    elif not w.is_convex_qp:
        _escape_saddles(w)
    return _confirm_unbounded(w) if outcome == status.UNBOUNDED else outcome


@kernel
def _is_on_same_path(w: Workspace) -> bool:
    """An interior method was cut short, and the data are what they were."""
    if not (w.progress.is_unfinished and w.progress.parameter > 0.0) or w.options.backend == AL:
        return False
    is_same = True
    for slot in range(w.variables, w.parameters_end):
        is_same &= w.x[slot] == w.progress.data[slot]
    return is_same


@kernel
def _keep_unfinished(w: Workspace) -> None:
    """Only when it is asked for, so that until then the run can be repeated from its start."""
    if w.progress.is_unfinished:
        _keep(w, bool(w.progress.has_multipliers), w.progress.parameter)


@kernel
def _keep(w: Workspace, has_multipliers: bool, parameter: float) -> None:
    w.warm.exists, w.warm.parameter, w.progress.is_unfinished = has_multipliers, parameter, False
    copy(w.x, w.warm.x, w.variables)
    copy(w.multiplier, w.warm.multiplier, w.equalities)
    forget_idle_multipliers(w)


@kernel
def _confirm_unbounded(w: Workspace) -> int:
    """Far along the ray a conflict is too small to see, so phase I looks for one from the start."""
    if largest_violation(w) <= w.options.tolerance:
        return status.UNBOUNDED
    copy(w.x, w.saved.best_x, w.variables)
    outcome = find_interior(w) if return_to_start(w) else status.NUMERICAL_FAILURE
    if outcome == status.INFEASIBLE:
        return outcome
    copy(w.saved.best_x, w.x, w.variables)
    refresh(w)
    return status.UNBOUNDED if outcome in (status.PROCEED, status.NO_INTERIOR) else outcome


@kernel
def _run_back_end(w: Workspace, is_warm: bool) -> int:
    w.newton.damping, w.newton.least_damping, w.newton.is_slow = 3.0 * FIRST_DAMPING, 0.0, is_warm
    w.interior.easing, w.progress.parameter, w.progress.is_warm = 1.0, 0.0, is_warm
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
    if w.progress.is_warm and w.progress.iterations and w.newton.is_exact:
        return  # the last step's factor had the inertia of a minimum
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

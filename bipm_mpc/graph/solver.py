"""A compiled graph, to be solved many times."""

import math
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bipm_mpc.graph.checks import GraphError, Reals, as_reals, as_shaped
from bipm_mpc.graph.dump import Setup, read_setup
from bipm_mpc.graph.horizon import shift_of
from bipm_mpc.graph.lowering import lower
from bipm_mpc.graph.nodes import NodePart
from bipm_mpc.graph.result import Result
from bipm_mpc.graph.stages import StagedCall
from bipm_mpc.graph.structure import Structure
from bipm_mpc.graph.weights import matrix_roots
from bipm_mpc.sections.solver import SolverParams
from bipm_mpc.solvers.methods.driver import (
    ONLY_KEEP,
    ONLY_LOAD,
    ONLY_REPORT,
    ONLY_SLOPES,
    REPORT,
    RESUME,
    WARM_MULTIPLIERS,
    WARM_X,
    solver_of,
)
from bipm_mpc.solvers.setup.analysis import build_workspace
from bipm_mpc.solvers.setup.matrices import Matrices, matrices_of
from bipm_mpc.solvers.status import BAD_DATA, STATUSES, Status
from bipm_mpc.user_files import load_json

Values = Mapping[Any, ArrayLike]  # by name, or by the variable or parameter itself

_WARM = WARM_X | WARM_MULTIPLIERS
_RESUMED = _WARM | RESUME


class Solver:
    """`solve` checks its input and explains its result. `run` is the bare call, for a control loop."""

    def __init__(self, structure: Structure, options: SolverParams) -> None:
        self.structure, self.options = structure, options
        problem = lower(structure)
        self._allowed_infinity = problem.allowed_infinity
        self._defaults = problem.x
        self._workspace = build_workspace(problem, options)
        self._solve: Callable[[int], int]
        if len(structure.frozen):
            self._solve = StagedCall(structure, problem, self._workspace, options)
        else:
            self._solve = solver_of(self._workspace)
        self.progress = self._workspace.progress  # `iterations` and `elapsed`, with no call in between
        self._lock = threading.Lock()
        self.data: Reals = self._workspace.x[structure.variables_end : structure.parameters_end]
        self.x: Reals = self._workspace.x[: structure.variables_end]
        self.reset()

    def solve(
        self,
        data: Values | None = None,
        start: Values | Result | None = None,
        warm: bool = False,
        deadline: float | None = None,
    ) -> Result:
        """Solve with `data` for the parameters, in at most `deadline` seconds.

        A variable starts at `start`, or else at its own start. With `warm`, the last solved result
        stands in for those, and lends its multipliers too.
        """
        with self._lock:
            self._keep_unfinished()
            x = self._defaults.copy()
            if warm:
                x[: len(self.x)] = self._workspace.warm.x
            if data is not None or self.structure.parameters:
                self._write_data(x, _by_name(data, "data"))
            given = _by_name(start.values if isinstance(start, Result) else start, "start")
            for key, values in given.items():
                variable = self.structure.variable(key)
                x[self.structure.span(variable)] = variable.stored(values)
            return self._solve_from(x, WARM_MULTIPLIERS if warm else 0, deadline)

    def run(self, deadline: float | None = None, resume: bool = True) -> Status:
        """Solve in place: from `data` and the present iterate, to `x`. One thread at a time.

        If the last run was out of iterations or time, this one goes on from where that ended. Without
        `resume` it starts from the last solution, so that it does not depend on where a deadline fell.
        """
        self.progress.deadline = math.inf if deadline is None else deadline
        code = self._solve(_RESUMED if resume else _WARM)
        if code == BAD_DATA:
            self._check_data()
        return STATUSES[code]

    def iterate(self, steps: int = 1, deadline: float | None = None) -> Status:
        """As `run`, but linearise at most `steps` times, and each time solve the QP that results."""
        if not isinstance(steps, int | np.integer) or steps < 1:
            raise GraphError(f"steps must be a whole number from 1, not {steps!r}")
        self.progress.real_time_steps = steps
        try:
            return self.run(deadline)
        finally:
            self.progress.real_time_steps = 0

    def shift(self, *variables: str | NodePart) -> None:
        """Move their rows up by one in the present iterate, with the multipliers. The last row stays too."""
        parts = [self._rows_of(variable) for variable in variables]
        key = ("shift", *((part.addresses.tobytes(), len(part)) for part in parts))
        shift, w = self.structure.once(key, lambda: shift_of(self.structure, parts)), self._workspace
        self._keep_unfinished()
        self.x[:] = w.warm.x[:] = w.warm.x[shift.variables]
        w.warm.multiplier[:] = w.warm.multiplier[shift.rows]
        w.condensed.working.is_current, self.progress.started = False, 0.0

    def explain(self) -> Result:
        """Solve the present `data` as `run` would, with a full result. This repeats a failed run."""
        with self._lock:
            self._check_data()
            x = self._workspace.x.copy()
            x[: len(self.x)] = self._workspace.warm.x
            return self._solve_from(x, _WARM, None)

    def last(self) -> Result:
        """The last `run` as a result with no log, without solving again. Its dump starts from its end."""
        with self._lock:
            w = self._workspace
            if not w.progress.started or w.progress.status == BAD_DATA:
                raise GraphError("there is no last solve, or it has been shifted since")
            code = self._solve(ONLY_REPORT)
            return Result(STATUSES[code], Setup(self.structure, self.options, w.x.copy(), None), w)

    def slopes(self, direction: ArrayLike) -> Reals:
        """Each row's share of the Lagrangian's derivative along a direction of `x`, after the last `run`.

        `structure.rows` says which rows are a factor's. At a solution the shares sum to 0.
        """
        self._workspace.slopes.direction[:] = direction
        self._solve(ONLY_SLOPES)
        return self._workspace.slopes.rows.copy()

    def matrices(self) -> Matrices:
        """A convex quadratic program's matrices and vectors for the present `data`, as for another solver."""
        with self._lock:
            self._check_data()
            self._solve(ONLY_LOAD)
            if not self._workspace.is_convex_qp:
                raise GraphError("the graph is not a convex quadratic program")
            return matrices_of(self._workspace)

    def view(self, node: str | NodePart) -> Reals:
        """A variable's part of `x`, or a parameter's part of `data`. Both are in order of declaration."""
        name = node.name if isinstance(node, NodePart) else node
        found = self.structure.parameters.get(name) or self.structure.variable(node)
        return self._workspace.x[self.structure.span(found)]

    @property
    def iterations(self) -> int:
        """Of the last solve."""
        return self.progress.iterations

    @property
    def time(self) -> float:
        """Seconds that the last solve spent in compiled code."""
        return self.progress.elapsed

    def reset(self) -> None:
        """Forget the present iterate."""
        self._workspace.warm.exists = self.progress.is_unfinished = False
        self._workspace.warm.x[:] = self._defaults[: len(self.x)]

    def reproduce(self, setup: Setup) -> Result:
        with self._lock:
            self._write_data(setup.x, {})
            self._workspace.warm.exists = setup.multipliers is not None
            if setup.multipliers is not None:
                self._workspace.warm.multiplier[:] = setup.multipliers
            return self._solve_from(setup.x, WARM_MULTIPLIERS, None)

    def __reduce__(self) -> tuple[Any, ...]:
        # The workspace holds addresses, so a copy or an unpickled solver is analysed anew and starts cold.
        return Solver, (self.structure, self.options)

    def _rows_of(self, key: str | NodePart) -> NodePart:
        variable = self.structure.variable(key.name if isinstance(key, NodePart) else key)
        part = key if isinstance(key, NodePart) else variable
        if not part.size or (variable.group and not part.is_matrix):
            raise GraphError(f"'{variable.name}' has no rows to shift")
        return part

    def _keep_unfinished(self) -> None:
        if self.progress.is_unfinished:
            self._solve(ONLY_KEEP)

    def _check_data(self) -> None:
        """Give what was written straight into `data` the checks that `solve` makes."""
        present = {name: self.view(name).reshape(p.shape) for name, p in self.structure.parameters.items()}
        self._write_data(self._workspace.x.copy(), present)

    def _write_data(self, x: Reals, data: Values) -> None:
        for key, values in data.items():
            parameter = self.structure.parameter(key)
            what = f"parameter '{parameter.name}'"
            x[self.structure.span(parameter)] = as_shaped(
                values, parameter.shape, what, infinite=True
            ).ravel()
        for name, slots in self.structure.weight_slots.items():
            if x[slots].min() < 0:
                raise GraphError(f"parameter '{name}' is a weight, so it cannot be negative")
        for name, slots in self.structure.width_slots.items():
            if x[slots].min() <= 0:
                raise GraphError(f"parameter '{name}' is the width of a loss, so it must be positive")
        if not np.isfinite(x[len(self.x) : self.structure.parameters_end]).all():
            self._check_infinities(x)
        for slots in self.structure.matrix_weight_slots:
            matrix_roots(
                x[slots][None], f"parameter '{self.structure.name_at(slots[0, 0])}' is a weight, and"
            )

    def _check_infinities(self, x: Reals) -> None:
        for name, parameter in self.structure.parameters.items():
            span = self.structure.span(parameter)
            if np.isnan(x[span.start]):
                raise GraphError(f"no value is given for parameter '{name}', and it has no default")
            as_reals(np.where(x[span] == self._allowed_infinity[span], 0.0, x[span]), f"parameter '{name}'")

    def _solve_from(self, x: Reals, flags: int, deadline: float | None) -> Result:
        w = self._workspace
        if deadline is not None and not deadline >= 0:
            raise GraphError(f"the deadline must be a number of seconds from 0, not {deadline}")
        multipliers = w.warm.multiplier.copy() if flags and w.warm.exists else None
        w.x[:] = x
        w.progress.deadline = math.inf if deadline is None else deadline
        code = self._solve(REPORT | flags)
        return Result(STATUSES[code], Setup(self.structure, self.options, x, multipliers), w)


def _by_name(values: Values | None, what: str) -> Values:
    if values is None:
        return {}
    if not isinstance(values, Mapping):
        raise GraphError(
            f'{what} must map names to values, as in {{"x": [1, 2]}}, not be a {type(values).__name__}'
        )
    return values


# Repeats a solve from its dump.


def replay_dump(path: str | Path, **options: Any) -> Result:
    """Repeat the solve that `Result.dump` wrote, with no deadline. `options`, such as `backend`, override."""
    try:
        setup = read_setup(load_json(Path(path)))
        return Solver(setup.structure, setup.options.updated(options)).reproduce(setup)
    except OSError as error:
        raise GraphError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        raise GraphError(f"cannot replay {path}: {error}") from error

"""What a solve found, and why it ended as it did."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.graph.arguments import Each
from bipm_mpc.graph.checks import GraphError, Reals
from bipm_mpc.graph.covariance import Covariances
from bipm_mpc.graph.dump import Setup, write_dump
from bipm_mpc.graph.entries import wrapped
from bipm_mpc.graph.lie import SE2, SO2
from bipm_mpc.graph.nodes import Part, Variable
from bipm_mpc.graph.states import ByFactor, FactorState, FactorStates
from bipm_mpc.graph.text import Iteration, listed, log_lines, state_line
from bipm_mpc.solvers.core.state import LOG_COLUMNS
from bipm_mpc.solvers.core.workspace import Workspace
from bipm_mpc.solvers.status import PHASES, Status

LEAST_SHARE_OF_CONFLICT = 1e-6


class Residuals(NamedTuple):
    """The largest constraint violation, entry of the Lagrangian's gradient, and multiplier × slack."""

    primal: float
    dual: float
    complementarity: float


class Result:
    """`result["x"]` is a variable's value: the solution if `solved`, otherwise the last iterate.

    At a solution ∇cost + Σ multiplier × ∇constraint = 0.
    """

    def __init__(self, status: Status, setup: Setup, w: Workspace) -> None:
        # Only copies are made here, because a small solve takes less time than any more would.
        progress, model, kkt = w.progress, w.model, w.kkt
        self.status = status
        self.cost: float = model.cost
        self.iterations: int = progress.iterations
        self.time: float = progress.elapsed
        self.residuals = Residuals(kkt.primal_residual, kkt.dual_residual, kkt.complementarity)
        self._setup, self._structure = setup, setup.structure
        self._inequalities, self._is_close = slice(w.equalities, w.constraints), kkt.is_close
        self._x, self._rows = w.x.copy(), model.value.copy()
        self._raw_multipliers, self._row_norms = (
            w.multiplier[: w.constraints].copy(),
            w.scales.row_norm.copy(),
        )
        self._log = progress.log[: LOG_COLUMNS * progress.logged].copy()
        if status is not Status.SOLVED:
            self._undefined_rows = ~np.isfinite(self._rows)
            self._undefined_rows[model.entry_row[~np.isfinite(model.jacobian)]] = True

    @property
    def solved(self) -> bool:
        return self.status is Status.SOLVED

    @property
    def inside(self) -> bool:
        """Whether the point is strictly inside every inequality."""
        return bool((self._rows[self._inequalities] < 0.0).all())

    def __getitem__(self, key: str | Part) -> Reals:
        if not isinstance(key, Part) or isinstance(key, Variable):
            key = self._structure.variable(key)
            if key.group is None:
                return self._x[self._structure.span(key)].reshape(key.shape).copy()
        return self._structure.read(self._wrapped_x, key.addresses).reshape(key.shape)

    def covariance(self, *parts: str | Part | Each) -> Reals:
        """Their joint marginal covariance, given the active constraints. With `each`, a stack of those."""
        if not self.solved:
            raise GraphError(f"a covariance needs a solution, and this solve ended as {self.status}")
        return self._covariances.of(parts)

    @cached_property
    def values(self) -> dict[str, Reals]:
        return {name: self[name] for name in self._structure.variables}

    @cached_property
    def multipliers(self) -> Mapping[Any, Reals]:
        """Of each equality and inequality. If the problem is infeasible, they weigh the conflict."""
        return ByFactor(self._constraint_names(), self._states.multipliers)

    @cached_property
    def factors(self) -> Mapping[Any, FactorState]:
        return ByFactor(self._structure.factors, self._states.of)

    @cached_property
    def conflict(self) -> list[str]:
        """If the problem is infeasible, constraints that cannot all hold, the most involved first."""
        if self.status is not Status.INFEASIBLE:
            return []
        share = {
            name: self._importance[self._structure.rows[name]].max(initial=0.0)
            for name in self._constraint_names()
        }
        least = LEAST_SHARE_OF_CONFLICT * self._importance.max()
        return sorted((name for name in share if share[name] > least), key=lambda name: -share[name])

    @cached_property
    def log(self) -> list[Iteration]:
        return [
            Iteration(PHASES[int(phase)], *numbers)
            for phase, *numbers in self._log.reshape(-1, LOG_COLUMNS).tolist()
        ]

    @property
    def message(self) -> str:
        """One line on how the solve ended."""
        text = f"{self.status} after {self.iterations} iterations"
        if self.solved:
            return f"{text}, cost {self.cost:.9g}"
        if self.conflict:
            return f"{text}: these constraints conflict: {listed(self.conflict)}"
        undefined = [name for name, rows in self._structure.rows.items() if self._undefined_rows[rows].any()]
        if undefined:
            return f"{text}: the value or derivative is not finite in {listed(undefined)}; try another start"
        primal, dual, _ = self.residuals
        text += ", close to a solution" if self._is_close else ""
        if len(self._rows[self._inequalities]):
            text += f", {'' if self.inside else 'not '}strictly inside the inequalities"
        return f"{text}: cost {self.cost:.6g}, violation {primal:.3g}, gradient {dual:.3g}"

    def report(self, most: int = 30) -> str:
        """The message, the iteration log, and the `most` factors with the largest multiplier or cost."""
        weight = np.concatenate([self._importance, np.abs(self._rows[len(self._importance) :])])
        rows = self._structure.rows
        names = sorted(rows, key=lambda name: -weight[rows[name]].max(initial=0.0))[:most]
        states = [state_line(self.factors[name]) for name in names]
        return "\n".join([self.message, "", *log_lines(self.log), "", *states])

    def dump(self, path: str | Path) -> None:
        """Write a file from which `replay_dump` repeats this solve, with none of the code that built it."""
        write_dump(Path(path), self._setup, {"status": str(self.status), "iterations": self.iterations})

    def __repr__(self) -> str:
        return f"<Result: {self.message}>"

    def _constraint_names(self) -> list[str]:
        return [
            name
            for name, factor in self._structure.factors.items()
            if factor.kind in ("equality", "inequality")
        ]

    @cached_property
    def _multipliers(self) -> Reals:
        return np.where(np.abs(self._raw_multipliers) < 1e-150, 0.0, self._raw_multipliers)

    @cached_property
    def _importance(self) -> Reals:
        """The multipliers' sizes, made comparable between rows."""
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.abs(self._multipliers) * self._row_norms)

    @cached_property
    def _states(self) -> FactorStates:
        return FactorStates(self._structure, self._x, self._rows, self._multipliers)

    @cached_property
    def _covariances(self) -> Covariances:
        return Covariances(self._structure, self._x, self._rows, self._multipliers)

    @cached_property
    def _wrapped_x(self) -> Reals:
        """The solvers let an angle run on, so that no factor sees it jump."""
        angles = np.append(self._structure.slots_on(SO2), self._structure.slots_on(SE2) + 2)
        x = self._x.copy()
        x[angles] = wrapped(x[angles])
        return x

"""What a solve found, and why it ended as it did."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bipm_mpc.errors import suggestion
from bipm_mpc.graph.arguments import Each
from bipm_mpc.graph.checks import GraphError, Reals
from bipm_mpc.graph.dump import Setup, write_dump
from bipm_mpc.graph.factors import Factor, LinearRow
from bipm_mpc.graph.inference import Inference, Linearisation, Marginal
from bipm_mpc.graph.lie import SE2, SO2, wrapped
from bipm_mpc.graph.nodes import NodePart, Variable
from bipm_mpc.graph.structure import Structure
from bipm_mpc.solvers.core.workspace import LOG_COLUMNS, Workspace
from bipm_mpc.solvers.methods.driver import TapeRunner
from bipm_mpc.solvers.problem import Tape
from bipm_mpc.solvers.status import PHASES, Status

# What each factor comes to at a result, in the shape that the user gave it.

T = TypeVar("T")


@dataclass(frozen=True)
class FactorState:
    """`error` is what the function returns, unweighted. Only a constraint has a `multiplier`.

    `costs` splits the `cost` of a batch among its factors.
    """

    name: str
    kind: str
    error: Reals
    multiplier: Reals | None
    cost: float
    costs: Reals | None = None


class ByFactor(Mapping[Any, T]):
    """Looked up by a factor or its name, and computed only then."""

    def __init__(self, names: Iterable[str], compute: Callable[[str], T]) -> None:
        self._names, self._compute = dict.fromkeys(names), compute

    def __getitem__(self, key: str | Factor) -> T:
        name = key.name if isinstance(key, Factor) else key
        if name not in self._names:
            raise KeyError(f"nothing here for factor '{name}'{suggestion(str(name), self._names)}")
        return self._compute(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return repr(dict(self))


@dataclass(frozen=True)
class FactorStates:
    structure: Structure
    x: Reals
    row_values: Reals
    row_multipliers: Reals

    def of(self, name: str) -> FactorState:
        factor, values = self.structure.factors[name], self.row_values[self.structure.rows[name]].copy()
        if factor.kind in ("equality", "inequality"):
            error = self._excess(factor) if factor.sides else values
            return FactorState(name, factor.kind, error.reshape(factor.shape), self.multipliers(name), 0.0)
        is_batch, is_square = len(factor.shape) > 1, factor.kind == "cost"
        costs = (
            (values**2 if is_square else values).reshape(factor.shape[0] if is_batch else 1, -1).sum(axis=1)
        )
        error = (self._unweighted(factor) if is_square else costs.copy()).reshape(factor.shape)
        return FactorState(name, factor.kind, error, None, float(costs.sum()), costs if is_batch else None)

    def multipliers(self, name: str) -> Reals:
        """Of a bound there is one for each entry: positive at its upper limit, and negative at its lower."""
        factor, values = self.structure.factors[name], self.row_multipliers[self.structure.rows[name]]
        if factor.sides is None:
            return values.reshape(factor.shape).copy()
        entry, sign, fixed = factor.sides
        signed = np.bincount(entry, sign * values, factor.size).astype(np.float64).reshape(factor.shape)
        return signed + (self.multipliers(fixed) if fixed else 0.0)

    def _excess(self, factor: Factor) -> Reals:
        """How far each entry is beyond its nearer limit."""
        assert factor.sides
        values, excess = (
            self.row_values[self.structure.rows[factor.name]].copy(),
            np.full(factor.size, -np.inf),
        )
        for block in factor.blocks:
            values[block.first_rows[self.structure.read(self.x, block.addresses[:, -1]) == 0.0]] = -np.inf
        np.maximum.at(excess, factor.sides.entry, np.abs(values) if factor.kind == "equality" else values)
        fixed = factor.sides.fixed
        return np.maximum(excess, self._excess(self.structure.factors[fixed])) if fixed else excess

    def _unweighted(self, factor: Factor) -> Reals:
        error = np.zeros(factor.size)
        for block in factor.blocks:
            inputs = self.structure.read(self.x, block.addresses)
            if not isinstance(block.trace, LinearRow):
                tape = Tape(np.array(block.trace.code), np.zeros(0), np.arange(block.trace.inputs))
                runs = [(tape, np.arange(inputs.size).reshape(inputs.shape))]
                runner = partial(TapeRunner, runs, inputs.size, self.structure.tables)
                return self.structure.once(factor, runner).run(inputs.ravel())
            x, coefficients = np.hsplit(inputs[:, :-2], 2)
            error[block.first_rows] = (x * coefficients).sum(axis=1) - inputs[:, -2]
        return error


# A result in words.

MOST_NAMES = 8


class Iteration(NamedTuple):
    """`parameter` is μ, ρ, phase I's margin, or the number of rows that an active-set step changed."""

    phase: str
    cost: float
    violation: float
    parameter: float
    step_length: float


def log_lines(log: list[Iteration]) -> list[str]:
    lines = [f"{'':>4} {'phase':<12}" + "".join(f"{name:>13}" for name in Iteration._fields[1:])]
    for k, (phase, *numbers) in enumerate(log, 1):
        lines.append(f"{k:>4} {phase:<12}" + "".join(f"{number:>13.5g}" for number in numbers))
    return lines


def state_line(state: FactorState) -> str:
    outcome = (
        f"cost {state.cost:.5g}" if state.multiplier is None else f"multiplier {_short(state.multiplier)}"
    )
    return f"{state.kind:<10} {state.name}: error {_short(state.error)}, {outcome}"


def listed(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
    return ", ".join(f"'{name}'" for name in names[:MOST_NAMES]) + more


def _short(numbers: Reals) -> str:
    return np.array2string(
        numbers.ravel(), formatter={"float_kind": "{:.5g}".format}, threshold=8, max_line_width=200
    )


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

    def __getitem__(self, key: str | NodePart) -> Reals:
        if not isinstance(key, NodePart) or isinstance(key, Variable):
            key = self._structure.variable(key)
            if key.group is None:
                return self._x[self._structure.span(key)].reshape(key.shape).copy()
        return self._structure.read(self._wrapped_x, key.addresses).reshape(key.shape)

    def covariance(self, *parts: str | NodePart | Each) -> Reals:
        """Their joint marginal covariance, given the active constraints. With `each`, a stack of those."""
        self._require("a covariance", Status.SOLVED)
        return self._inference.covariance(parts)

    def marginalise(
        self, *parts: str | NodePart | list[NodePart], onto: str | NodePart | list[NodePart]
    ) -> Marginal:
        """The mean and information of `onto`, by the costs and equalities that touch `parts`."""
        self._require("a marginal", Status.SOLVED, Status.INACCURATE, Status.MAX_ITERATIONS, Status.DEADLINE)
        return self._inference.marginal(_flattened(parts), _flattened([onto]))

    def sensitivity(self, part: str | NodePart, parameter: str | NodePart) -> Reals:
        """∂part/∂parameter while the same limits stay active: the part down, the parameter across."""
        self._require("a sensitivity", Status.SOLVED)
        return self._inference.sensitivity(part, parameter)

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

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_inference"}

    def _require(self, what: str, *statuses: Status) -> None:
        if self.status not in statuses:
            raise GraphError(f"{what} needs a solution, and this solve ended as {self.status}")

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
    def _inference(self) -> Inference:
        return Inference(Linearisation(self._structure, self._x, self._rows, self._raw_multipliers))

    @cached_property
    def _wrapped_x(self) -> Reals:
        """The solvers let an angle run on, so that no factor sees it jump."""
        angles = np.append(self._structure.slots_on(SO2), self._structure.slots_on(SE2) + 2)
        x = self._x.copy()
        x[angles] = wrapped(x[angles])
        return x


def _flattened(items: Iterable[Any]) -> list[str | NodePart]:
    return [part for item in items for part in (item if isinstance(item, list | tuple) else [item])]

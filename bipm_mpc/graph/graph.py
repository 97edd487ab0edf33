"""Builds a factor graph."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from bipm_mpc.graph import drawing, weights
from bipm_mpc.graph.arguments import Each, Located, Store, side_by_side
from bipm_mpc.graph.checks import GraphError
from bipm_mpc.graph.factors import Block, Factor
from bipm_mpc.graph.horizon import defect_of
from bipm_mpc.graph.losses import Loss
from bipm_mpc.graph.matrices import MatrixFactors
from bipm_mpc.graph.nodes import (
    FIRST_PARAMETER,
    NodePart,
    Parameter,
    Size,
    Variable,
    is_variable,
    new_parameter,
    new_variable,
)
from bipm_mpc.graph.solver import Solver
from bipm_mpc.graph.structure import Structure
from bipm_mpc.graph.tracing import Shape, Tracer
from bipm_mpc.sections.solver import SolverParams

Function = Callable[..., Any]
Argument = NodePart | Each | ArrayLike
Parts = NodePart | list[NodePart]
Matrix = Any  # SciPy's sparse ones, or an array

_DEFAULTS = SolverParams()


class Graph:
    """Minimise Σ eᵀWe + Σ objectives, subject to equalities = 0 and inequalities ≤ 0.

    A factor is a plain function, called once on symbols when it is added. Its arguments are variables,
    parameters, entries or slices of those, and numbers. It returns a scalar, a list or a vector.
    Arguments wrapped in `each` make a batch of such factors.
    """

    def __init__(self) -> None:
        self.variables: dict[str, Variable] = {}
        self.parameters: dict[str, Parameter] = {}
        self.factors: dict[str, Factor] = {}
        self._next_variable, self._next_parameter = 0, FIRST_PARAMETER
        self._name_uses: Counter[str] = Counter()
        self._tracer, self._store = Tracer(), Store()

    def variable(
        self, name: str, size: Size = 1, scale: ArrayLike | None = None, start: ArrayLike | None = None
    ) -> Variable:
        """An unknown. `scale` is its typical size, and `start` is where a solve begins by default.

        `size` is a number or a group such as SE2. With `(count, size)` the variable has a row for each.
        """
        variable = new_variable(
            self._unused(name), size, scale, start, self._next_variable, self._store.token
        )
        self._next_variable += len(variable.scale)
        return self.variables.setdefault(name, variable)

    def parameter(self, name: str, size: Size = 1, default: ArrayLike | None = None) -> Parameter:
        """Data that each solve is given; it may be left out only if it has a `default`."""
        parameter = new_parameter(self._unused(name), size, default, self._next_parameter, self._store.token)
        self._next_parameter += parameter.size
        return self.parameters.setdefault(name, parameter)

    def frozen(self, part: NodePart) -> Parameter:
        """A parameter that takes the part's solution, so that factors can read it without pulling on it."""
        if not isinstance(part, NodePart) or not part.size or not is_variable(part.addresses).all():
            raise GraphError(f"only a variable, or some entries of one, can be frozen, not {part!r:.60}")
        addresses, count = self._store.own(part, "the frozen part").ravel(), len(self._store.frozen)
        parameter = self.parameter(f"{part.name} (frozen {count})", cast(Size, part.shape), default=1.0)
        self._store.frozen.append(np.column_stack([parameter.addresses.ravel(), addresses]))
        return parameter

    def cost(
        self,
        function: Function,
        *arguments: Argument,
        weight: Argument = 1.0,
        name: str | None = None,
        loss: Loss | None = None,
    ) -> Factor:
        """Add eᵀWe, or a loss of it. W is a scalar, a diagonal or a matrix, and may be a parameter."""
        return self._add("cost", function, arguments, name, weight, loss)

    def objective(self, function: Function, *arguments: Argument, name: str | None = None) -> Factor:
        """Add a scalar term that is not a square."""
        return self._add("objective", function, arguments, name)

    def equality(self, function: Function, *arguments: Argument, name: str | None = None) -> Factor:
        """Require that the function is 0."""
        return self._add("equality", function, arguments, name)

    def inequality(self, function: Function, *arguments: Argument, name: str | None = None) -> Factor:
        """Require that the function is at most 0."""
        return self._add("inequality", function, arguments, name)

    def dynamics(
        self,
        function: Function,
        states: NodePart,
        controls: NodePart | ArrayLike | None = None,
        *arguments: Argument,
        step: Argument,
        method: str = "rk4",
        substeps: int = 1,
        name: str | None = None,
    ) -> Factor:
        """Require that ẋ = function(x, u, *arguments) leads from each row of `states` to the next.

        Each row of `controls` is held for one `step`. The error is the next state less the integrated one.
        """
        name = name or "dynamics"
        if not isinstance(states, NodePart) or len(states) < 2:
            raise GraphError(f"the states of '{name}' must be a variable with two rows or more")
        if getattr(self.variables.get(states.name), "group", None):
            raise GraphError(f"the states of '{name}' must be plain vectors, and not elements of a group")
        held = [] if controls is None else [controls if isinstance(controls, Each) else Each(controls)]
        given = (Each(states[:-1]), Each(states[1:]), step, *held, *arguments)
        if isinstance(controls, NodePart) and len(controls) != len(states) - 1:
            raise GraphError(
                f"'{name}' has {len(states)} rows of states, so it needs {len(states) - 1} of controls"
            )
        if isinstance(step, int | float) and step <= 0:
            raise GraphError(f"the step of '{name}' must be positive")
        return self._add("equality", defect_of(function, method, substeps), given, name)

    def bound(
        self,
        x: Parts,
        lower: Argument | None = None,
        upper: Argument | None = None,
        *,
        name: str | None = None,
    ) -> Factor:
        """Require lower ≤ x ≤ upper. A limit is numbers or a parameter, and ±inf is no limit."""
        return self.linear(None, x, lower, upper, name=name or f"bound on {getattr(x, 'name', 'variables')}")

    def linear(
        self,
        matrix: Matrix,
        x: Parts,
        lower: Argument | None = None,
        upper: Argument | None = None,
        *,
        name: str | None = None,
    ) -> Factor:
        """Require lower ≤ Ax ≤ upper, with limits as in `bound`."""
        name = self._free_name(name or "linear")
        factors = MatrixFactors(self._store, x, name).limits(
            matrix, lower, upper, self._free_name(f"{name} (fixed)")
        )
        self.factors |= {factor.name: factor for factor in factors}
        return factors[0]

    def least_squares(
        self,
        matrix: Matrix,
        x: Parts,
        target: Argument = 0.0,
        *,
        weight: ArrayLike = 1.0,
        name: str | None = None,
    ) -> Factor:
        """Add the cost of the error Ax − target, with one weight or one for each row."""
        name = self._free_name(name or "least squares")
        return self.factors.setdefault(
            name, MatrixFactors(self._store, x, name).least_squares(matrix, target, weight)
        )

    def quadratic(
        self, matrix: Matrix, x: Parts, slope: Argument = 0.0, *, name: str | None = None
    ) -> Factor:
        """Add the objective ½ xᵀPx + slopeᵀx, for a symmetric P."""
        name = self._free_name(name or "quadratic")
        return self.factors.setdefault(
            name, MatrixFactors(self._store, x, name).quadratic(matrix, slope, self._tracer)
        )

    def compile(self, backend: str = "bipm", **options: Any) -> Solver:
        """Analyse the graph as it is now, for many solves. The options are the `solver.*` parameters."""
        changes = options if backend == _DEFAULTS.backend else {"backend": backend, **options}
        return Solver(self._structure(), _DEFAULTS.updated(changes) if changes else _DEFAULTS)

    def to_dot(self) -> str:
        """The graph in Graphviz's language."""
        return drawing.to_dot(self._structure())

    def draw(self, path: str | Path) -> None:
        """Write the graph as .dot, or through Graphviz as .svg, .png or .pdf."""
        drawing.write(self.to_dot(), Path(path))

    def _structure(self) -> Structure:
        store = self._store
        numbers: tuple[Any, ...] = (store.constants, store.limits, store.frozen, self._tracer.tables.numbers)
        return Structure(
            dict(self.variables),
            dict(self.parameters),
            dict(self.factors),
            *(np.concatenate(some) for some in numbers),
        )

    def _unused(self, name: str) -> str:
        if not isinstance(name, str) or not name:
            raise GraphError(f"a name must be text, not {name!r}")
        if name in self.variables or name in self.parameters:
            raise GraphError(f"the name '{name}' is taken")
        return name

    def _add(
        self,
        kind: str,
        function: Function,
        arguments: tuple[Argument, ...],
        name: str | None,
        weight: Argument = 1.0,
        loss: Loss | None = None,
    ) -> Factor:
        name = self._free_name(name or getattr(function, "__name__", kind).replace("<lambda>", kind))
        located = [
            self._store.locate(argument, f"argument {k} of factor '{name}'")
            for k, argument in enumerate(arguments, 1)
        ]
        if not callable(function) or not any(some.names for some in located):
            raise GraphError(
                f"factor '{name}' needs a function, and then the variables that it is a function of"
            )
        shapes = tuple(some.shape for some in located)
        trace, constants, borrowed, _ = self._tracer.trace(function, shapes, name)
        if kind == "objective" and trace.rows != 1:
            raise GraphError(f"objective '{name}' must return a scalar, not {trace.rows} values")
        located += [
            self._store.locate(part, f"the values of a table in factor '{name}'") for part in borrowed
        ]
        if len(constants):
            located.append(Located(self._store.keep(constants[None]), Shape(len(constants), 1)))
        weighting = weights.UNWEIGHTED
        if kind == "cost":
            weighting, root = self._store.weigh(weight, trace.rows, f"the weight of factor '{name}'")
            located.append(root)
        if loss is not None:
            located.append(self._store.locate_width(loss, f"the loss of factor '{name}'"))
        addresses = side_by_side(located, name)
        rows = trace.rows + (loss is not None)
        first_rows = np.arange(0, len(addresses) * rows, rows)
        block = Block(trace, addresses, first_rows, weighting, None if loss is None else type(loss).__name__)
        shape = (len(addresses), trace.rows) if any(some.is_batch for some in located) else (trace.rows,)
        neighbours = tuple(dict.fromkeys(node for some in located for node in some.names))
        return self.factors.setdefault(name, Factor(name, kind, neighbours, shape, (block,)))

    def _free_name(self, stem: str) -> str:
        """The name itself, or the next of name#2, name#3 and so on."""
        name = stem
        while name in self.factors:
            self._name_uses[stem] += 1
            name = f"{stem}#{self._name_uses[stem] + 1}"
        return name

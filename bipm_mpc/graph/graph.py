"""Builds a factor graph."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bipm_mpc.graph import drawing, weights
from bipm_mpc.graph.nodes import (
    FIRST_CONSTANT,
    FIRST_PARAMETER,
    Factor,
    GraphError,
    Parameter,
    Part,
    Variable,
    as_reals,
    as_vector,
)
from bipm_mpc.graph.solver import Solver
from bipm_mpc.graph.structure import Structure
from bipm_mpc.graph.tracing import Shape, Tracer
from bipm_mpc.params.solver import SolverParams

Function = Callable[..., Any]
Argument = Part | ArrayLike


class Graph:
    """Minimise Σ eᵀWe + Σ objectives, subject to equalities = 0 and inequalities ≤ 0.

    A factor is a plain function, called once on symbols when it is added. Its arguments are variables,
    parameters, entries or slices of those, and numbers. It returns a scalar, a list or a vector.
    """

    def __init__(self) -> None:
        self.variables: dict[str, Variable] = {}
        self.parameters: dict[str, Parameter] = {}
        self.factors: dict[str, Factor] = {}
        self._constants: list[float] = []
        self._next_variable, self._next_parameter = 0, FIRST_PARAMETER
        self._name_uses: Counter[str] = Counter()
        self._tracer = Tracer()
        self._token = object()

    def variable(self, name: str, size: int = 1, scale: ArrayLike = 1.0, start: ArrayLike = 0.0) -> Variable:
        """An unknown. `scale` is its typical size, and `start` is where a solve begins by default."""
        addresses = self._claim(name, size, self._next_variable)
        scales = as_vector(scale, size, f"the scale of '{name}'", spread=True)
        if scales.min() <= 0:
            raise GraphError(f"the scale of '{name}' must be positive")
        starts = as_vector(start, size, f"the start of '{name}'", spread=True)
        self._next_variable += size
        return self.variables.setdefault(name, Variable(name, addresses, self._token, scales, starts))

    def parameter(self, name: str, size: int = 1, default: ArrayLike | None = None) -> Parameter:
        """Data that each solve is given; it may be left out only if it has a `default`."""
        addresses = self._claim(name, size, self._next_parameter)
        values = (
            None if default is None else as_vector(default, size, f"the default of '{name}'", spread=True)
        )
        self._next_parameter += size
        return self.parameters.setdefault(name, Parameter(name, addresses, self._token, values))

    def cost(
        self, function: Function, *arguments: Argument, weight: Argument = 1.0, name: str | None = None
    ) -> Factor:
        """Add eᵀWe. The weight is a scalar, a diagonal or a matrix; the first two may be a parameter."""
        return self._add("cost", function, arguments, name, weight)

    def objective(self, function: Function, *arguments: Argument, name: str | None = None) -> Factor:
        """Add a scalar term that is not a square."""
        return self._add("objective", function, arguments, name)

    def equality(self, function: Function, *arguments: Argument, name: str | None = None) -> Factor:
        """Require that the function is 0."""
        return self._add("equality", function, arguments, name)

    def inequality(self, function: Function, *arguments: Argument, name: str | None = None) -> Factor:
        """Require that the function is at most 0."""
        return self._add("inequality", function, arguments, name)

    def compile(self, backend: str = "bipm", **options: Any) -> Solver:
        """Analyse the graph as it is now, for many solves. The options are the `solver.*` parameters."""
        return Solver(self._structure(), SolverParams().updated({"backend": backend, **options}))

    def to_dot(self) -> str:
        """The graph in Graphviz's language."""
        return drawing.to_dot(self._structure())

    def draw(self, path: str | Path) -> None:
        """Write the graph as .dot, or through Graphviz as .svg, .png or .pdf."""
        drawing.write(self.to_dot(), Path(path))

    def _structure(self) -> Structure:
        return Structure(
            dict(self.variables), dict(self.parameters), dict(self.factors), list(self._constants)
        )

    def _claim(self, name: str, size: int, first: int) -> tuple[int, ...]:
        if not isinstance(name, str) or not name:
            raise GraphError(f"a name must be text, not {name!r}")
        if name in self.variables or name in self.parameters:
            raise GraphError(f"the name '{name}' is taken")
        if not isinstance(size, int | np.integer) or size < 1:
            raise GraphError(f"the size of '{name}' must be a whole number from 1, not {size!r}")
        return tuple(range(first, first + size))

    def _add(
        self,
        kind: str,
        function: Function,
        arguments: tuple[Argument, ...],
        name: str | None,
        weight: Argument = 1.0,
    ) -> Factor:
        name = self._free_name(name or getattr(function, "__name__", kind).replace("<lambda>", kind))
        if any(
            isinstance(item, Part) for some in arguments if isinstance(some, list | tuple) for item in some
        ):
            raise GraphError(f"factor '{name}' is given a list of variables; pass each as its own argument")
        if not callable(function) or not any(isinstance(argument, Part) for argument in arguments):
            raise GraphError(
                f"factor '{name}' needs a function, and then the variables that it is a function of"
            )
        located = [self._locate(argument, name, k) for k, argument in enumerate(arguments)]
        trace, constants = self._tracer.trace(function, tuple(shape for shape, _ in located), name)
        if kind == "objective" and trace.rows != 1:
            raise GraphError(f"objective '{name}' must return a scalar, not {trace.rows} values")
        weighting, root = self._weigh(weight, trace.rows, name)
        addresses = (*(address for _, some in located for address in some), *self._keep(constants), *root)
        neighbours = tuple(
            dict.fromkeys(part.name for part in (*arguments, weight) if isinstance(part, Part))
        )
        return self.factors.setdefault(name, Factor(name, kind, neighbours, trace, weighting, addresses))

    def _free_name(self, stem: str) -> str:
        """The name itself, or the next of name#2, name#3 and so on."""
        name = stem
        while name in self.factors:
            self._name_uses[stem] += 1
            name = f"{stem}#{self._name_uses[stem] + 1}"
        return name

    def _locate(self, argument: Argument, name: str, position: int) -> tuple[Shape, tuple[int, ...]]:
        what = f"argument {position + 1} of factor '{name}'"
        if isinstance(argument, Part):
            if argument.owner is not self._token:
                raise GraphError(f"{what}, '{argument.name}', belongs to another graph")
            return (argument.size, 1), argument.addresses
        numbers = as_reals(argument, what)
        if numbers.ndim > 2:
            raise GraphError(f"{what} has shape {numbers.shape}; it can be a matrix at most")
        rows, columns = (*numbers.shape, 1, 1)[:2]
        return (rows, columns), self._keep(numbers.ravel(order="F").tolist())

    def _weigh(self, weight: Argument, rows: int, name: str) -> tuple[str, tuple[int, ...]]:
        if not isinstance(weight, Part):
            weighting, root = weights.root_of(weight, rows, name)
            return weighting, self._keep(root)
        if (
            weight.owner is not self._token
            or weight.name not in self.parameters
            or weight.size not in (1, rows)
        ):
            raise GraphError(
                f"the weight of factor '{name}' must be numbers, or a parameter of size 1 or {rows}"
            )
        return (
            weights.SCALAR_PARAMETER if weight.size == 1 else weights.DIAGONAL_PARAMETER
        ), weight.addresses

    def _keep(self, constants: list[float]) -> tuple[int, ...]:
        first = FIRST_CONSTANT + len(self._constants)
        self._constants += constants
        return tuple(range(first, first + len(constants)))

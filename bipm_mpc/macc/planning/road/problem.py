"""The terms, built into one graph and compiled."""

import math
from copy import copy
from functools import reduce
from typing import Any

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.graph import Graph, GraphError, Status
from bipm_mpc.graph.nodes import NodePart
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import PlanningError
from bipm_mpc.macc.planning.road.plugins import find_term
from bipm_mpc.macc.planning.road.stages import Stages
from bipm_mpc.macc.planning.road.term import Builder, Term
from bipm_mpc.macc.planning.road.terms import BUILT_IN, BuiltIn
from bipm_mpc.macc.planning.road.tick import Tick
from bipm_mpc.params.section import Section
from bipm_mpc.solvers.jit.structs import packed

_GRID = "horizon", "tick", "road.first_step", "road.lookahead"  # what the stages' times come from


class _Watched:
    """Parameters that note in `read` which of them are read, since those are then frozen into the graph."""

    def __init__(self, section: Section, read: dict[str, Any], prefix: str = "") -> None:
        self._section, self._read, self._prefix = section, read, prefix

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._section, name)
        if isinstance(value, Section):
            return _Watched(value, self._read, f"{self._prefix}{name}.")
        # A method may read any part of its section.
        names = [name] if name in type(self._section).model_fields else self._section.flat()
        self._read |= {self._prefix + each: self._section[each] for each in names}
        return value

    def __getitem__(self, name: str) -> Any:
        return reduce(getattr, name.split("."), self)


class RoadProblem:
    """Variables start with Ft, Fb, v and d, each for all stages. `owners` gives each factor's term.

    `terms` are the further ones. Those that are `built_in` are for a kernel to write.
    """

    def __init__(self, params: SharedParams) -> None:
        graph = Graph()
        self._frozen: dict[str, Any] = {}
        watched: Any = _Watched(params, self._frozen)
        self.stages = Stages(graph, watched)
        self._shared, of_stages = set(graph.factors), dict(self._frozen)
        self.terms: dict[str, Term] = {}
        self.owners: dict[str, str] = {}
        self._data_owners: dict[str, str] = {}
        built_in = {
            name: self._add(graph, name, kind, watched.road, self.stages, prefix="")
            for name, kind in BUILT_IN.items()
        }
        usual = set(graph.variables)
        self._read_by: dict[str, dict[str, Any]] = {}
        for name in watched.terms:
            read = self._read_by[name] = {key: of_stages[key] for key in _GRID}
            stages: Any = copy(self.stages)
            stages.params = _Watched(params, read)
            getattr(stages.params, name).flat()
            self.terms[name] = self._add(
                graph, name, find_term(name), getattr(params, name), stages, f"{name}."
            )
        self.inputs = {key: value for term in self.terms.values() for key, value in term.inputs.items()}
        try:
            self.solver = graph.compile(**watched.solver.flat())
        except GraphError as error:
            raise UserError(f"the terms {', '.join(params.terms)} do not compile: {error}") from error
        self.slots = {parameter: self.solver.view(parameter) for parameter in graph.parameters.values()}
        self.own_variables = {name: self.solver.view(name) for name in graph.variables if name not in usual}
        self.built_in = packed(BuiltIn(**{name: self._with_slots(term) for name, term in built_in.items()}))

    def fits(self, params: SharedParams) -> bool:
        """Whether `params` differ only in what is written on each tick."""
        values = params.flat().items()
        return all(read.items() <= values for read in (self._frozen, *self._read_by.values()))

    def take_terms(self, other: "RoadProblem", params: SharedParams) -> None:
        """Its further terms go on here with all that they have kept, unless what they read has changed."""
        for name, read in other._read_by.items():
            if name in self._read_by and read.items() <= params.flat().items():
                self.terms[name], self._read_by[name] = other.terms[name], read
                # A term writes to the parameters that it was built with.
                own = (parameter for parameter in other.slots if parameter.name.startswith(f"{name}."))
                self.slots |= {parameter: self.solver.view(parameter.name) for parameter in own}

    def update_terms(self, tick: Tick) -> None:
        for name, value in tick.inputs.items():
            if not math.isfinite(value):
                raise PlanningError(f"the terms' input '{name}' has no value")
        for name, term in self.terms.items():
            try:
                term.update(tick)
            except Exception as error:
                raise PlanningError(f"the term '{name}' failed: {_described(error)}") from error

    def solve(self, deadline: float | None) -> Status:
        try:
            status = self.solver.run(deadline, resume=False)
        except GraphError:
            status = Status.NUMERICAL_FAILURE
        if status is not Status.SOLVED:
            self._check_numbers()
        return status

    def reset(self) -> None:
        self.solver.reset()
        for term in self.terms.values():
            term.reset()

    def _add(
        self, graph: Graph, name: str, kind: type[Term], params: Any, stages: Stages, prefix: str
    ) -> Term:
        try:
            term = kind(params)
            term.build(Builder(graph, prefix), stages)
        except Exception as error:
            raise UserError(f"the term '{name}' does not build: {_described(error)}") from error
        new = graph.factors.keys() - self.owners.keys() - self._shared
        self.owners |= {factor: name for factor in graph.factors if factor in new}
        self._data_owners = dict.fromkeys(graph.parameters, name) | self._data_owners
        return term

    def _with_slots(self, term: Term) -> Any:
        """Puts the values of each of its graph parameters in that parameter's place."""
        own = vars(term)
        own |= {name: self.solver.view(value) for name, value in own.items() if isinstance(value, NodePart)}
        return term

    def _check_numbers(self) -> None:
        for name, term in self._data_owners.items():
            values = self.solver.view(name)
            if not np.isfinite(values).all():
                raise PlanningError(f"the term '{term}' gave '{name}' no finite value")
            if name in self.solver.structure.weight_slots and values.min() < 0.0:
                raise PlanningError(f"the term '{term}' gave '{name}', a weight, a negative value")


def _described(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())

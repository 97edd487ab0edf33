"""The terms, built into one graph and compiled."""

from typing import Any

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.graph import Graph, GraphError, Status
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import PlanningError
from bipm_mpc.macc.planning.road.plugins import find_term
from bipm_mpc.macc.planning.road.stages import Stages
from bipm_mpc.macc.planning.road.term import Builder, Term
from bipm_mpc.macc.planning.road.terms import BUILT_IN
from bipm_mpc.macc.planning.road.tick import Tick


class _Watched:
    """Parameters that note which of their sections are read, since those are then frozen into the graph."""

    def __init__(self, params: SharedParams) -> None:
        self._params = params
        self.read: dict[str, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return self.read.setdefault(name, getattr(self._params, name))

    def __getitem__(self, name: str) -> Any:
        getattr(self, name.partition(".")[0])
        return self._params[name]


class RoadProblem:
    """Variables start with Ft, Fb, v and d, each for all stages. `owners` gives each factor's term."""

    def __init__(self, params: SharedParams) -> None:
        graph = Graph()
        watched: Any = _Watched(params)
        self._frozen = watched.read
        self.stages = Stages(graph, watched)
        self._shared = set(graph.factors)
        self.terms: dict[str, Term] = {}
        self.owners: dict[str, str] = {}
        self._data_owners: dict[str, str] = {}
        for name, kind in BUILT_IN.items():
            self._add(graph, name, kind, watched.road, prefix="")
        for name in watched.terms:
            self._add(graph, name, find_term(name), getattr(watched, name), prefix=f"{name}.")
        try:
            self.solver = graph.compile(**watched.solver.flat())
        except GraphError as error:
            raise UserError(f"the terms {', '.join(params.terms)} do not compile: {error}") from error
        self.slots = {parameter: self.solver.view(parameter) for parameter in graph.parameters.values()}

    def fits(self, params: SharedParams) -> bool:
        """Whether `params` differ only in what is written on each tick."""
        return all(getattr(params, name, None) == value for name, value in self._frozen.items())

    def solve(self, tick: Tick, deadline: float | None) -> Status:
        for name, term in self.terms.items():
            try:
                term.update(tick)
            except Exception as error:
                raise PlanningError(f"the term '{name}' failed: {_described(error)}") from error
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

    def _add(self, graph: Graph, name: str, kind: type[Term], params: Any, prefix: str) -> None:
        try:
            self.terms[name] = kind(params)
            self.terms[name].build(Builder(graph, prefix), self.stages)
        except Exception as error:
            raise UserError(f"the term '{name}' does not build: {_described(error)}") from error
        new = graph.factors.keys() - self.owners.keys() - self._shared
        self.owners |= {factor: name for factor in graph.factors if factor in new}
        self._data_owners = dict.fromkeys(graph.parameters, name) | self._data_owners

    def _check_numbers(self) -> None:
        for name, term in self._data_owners.items():
            values = self.solver.view(name)
            if not np.isfinite(values).all():
                raise PlanningError(f"the term '{term}' gave '{name}' no finite value")
            if name in self.solver.structure.weight_slots and values.min() < 0.0:
                raise PlanningError(f"the term '{term}' gave '{name}', a weight, a negative value")


def _described(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())

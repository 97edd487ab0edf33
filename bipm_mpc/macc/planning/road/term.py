"""One part of the road problem (docs/extending.md)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bipm_mpc.macc.planning.road.stages import Stages
from bipm_mpc.macc.planning.road.tick import Tick
from bipm_mpc.params.section import Section

if TYPE_CHECKING:  # the schema imports the terms, and must not load the compiler
    from bipm_mpc.macc.planning.road.conditions import Conditions
else:
    Conditions = Any

__all__ = ["Builder", "BuiltInTerm", "Conditions", "Stages", "Term", "Tick"]


class Builder:
    """The graph as one term sees it. Has every method of `Graph`. Its names get `prefix`."""

    def __init__(self, graph: Any, prefix: str) -> None:
        self._graph, self._prefix = graph, prefix

    def variable(self, name: str, *arguments: Any, **options: Any) -> Any:
        return self._graph.variable(self._prefix + name, *arguments, **options)

    def parameter(self, name: str, *arguments: Any, **options: Any) -> Any:
        return self._graph.parameter(self._prefix + name, *arguments, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._graph, name)


class Term:
    """Parameters, the factors that they shape, and the numbers that those need on each tick.

    `self.params` holds the values of `Params`. When one of them changes, a new term is built.
    `inputs` names what it reads in `tick.inputs`, each with its value until one is given, or NaN.
    """

    inputs: Mapping[str, float] = {}

    class Params(Section):
        pass

    def __init__(self, params: Any) -> None:
        self.params = params

    def build(self, graph: Builder, stages: Stages) -> None:
        """Once: add factors over the stages' variables, with graph parameters for what varies."""
        raise NotImplementedError("it has no build method")

    def update(self, tick: Tick) -> None:
        """On each tick: give those parameters their values, by `tick.write`."""

    def reset(self) -> None:
        """Forget whatever was kept from tick to tick."""


class BuiltInTerm(Term):
    """It has a kernel in place of `update`, to which each graph parameter that it annotates is an array."""

    def write(self, tick: Conditions) -> None:
        raise NotImplementedError

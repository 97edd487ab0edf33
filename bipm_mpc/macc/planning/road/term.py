"""One part of the road problem (docs/extending.md)."""

from typing import Any

from bipm_mpc.macc.planning.road.builder import Builder
from bipm_mpc.macc.planning.road.stages import Stages
from bipm_mpc.macc.planning.road.tick import Tick
from bipm_mpc.params.section import Section

__all__ = ["Builder", "Stages", "Term", "Tick"]


class Term:
    """Parameters, the factors that they shape, and the numbers that those need on each tick.

    `self.params` holds the values of `Params`. When one of them changes, a new term is built.
    """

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

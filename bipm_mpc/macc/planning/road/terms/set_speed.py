"""Drive at the reference speed, as far as no obstacle limits the plan."""

from typing import Any

from bipm_mpc.macc.planning.road.term import Builder, Stages, Term, Tick
from bipm_mpc.params.section import Section, parameter


def speed_error(v: Any, wanted: Any) -> Any:
    return v - wanted


class SetSpeed(Term):
    class Params(Section):
        cruise_weight: float = parameter(
            0.2, "Cost of missing the set speed on a clear road.", "1/s²", 0.001, 100.0
        )

    def build(self, graph: Builder, stages: Stages) -> None:
        self._reference = graph.parameter("reference_speed", stages.count)
        self._weight = graph.parameter("cruise_weight", stages.count)
        self._full_weight = self.params.cruise_weight * stages.steps
        for i, speed in enumerate(stages.speed[1:]):
            graph.cost(speed_error, speed, self._reference[i], weight=self._weight[i], name=f"set speed {i}")

    def update(self, tick: Tick) -> None:
        tick.write(self._reference, tick.reference_speed)
        tick.write(self._weight, tick.corridor.cruising * self._full_weight)

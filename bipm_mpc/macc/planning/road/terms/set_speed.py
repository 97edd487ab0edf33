"""Drive at the reference speed, as far as no obstacle limits the plan."""

from typing import Any

from bipm_mpc.macc.planning.road.term import Builder, BuiltInTerm, Conditions, Stages
from bipm_mpc.macc.scene import Array
from bipm_mpc.params.section import Section, parameter


def speed_error(v: Any, wanted: Any) -> Any:
    return v - wanted


class SetSpeed(BuiltInTerm):
    class Params(Section):
        cruise_weight: float = parameter(
            0.2, "Cost of missing the set speed on a clear road.", "1/s²", 0.001, 100.0
        )

    _reference: Array
    _weight: Array
    _full_weight: Array

    def build(self, graph: Builder, stages: Stages) -> None:
        self._reference = graph.parameter("reference_speed", stages.count)
        self._weight = graph.parameter("cruise_weight", stages.count)
        self._full_weight = self.params.cruise_weight * stages.steps
        for i, speed in enumerate(stages.speed[1:]):
            graph.cost(speed_error, speed, self._reference[i], weight=self._weight[i], name=f"set speed {i}")

    def write(self, tick: Conditions) -> None:
        for i, speed in enumerate(tick.references.speed):
            self._reference[i], self._weight[i] = (
                speed,
                tick.references.corridor.cruising * self._full_weight[i],
            )

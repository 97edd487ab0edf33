"""Stay behind the safe line, and keep the room to stop that the guard asks for. Both are priced steeply."""

from typing import Any

from bipm_mpc.macc.factors import safety
from bipm_mpc.macc.planning.road.term import Builder, BuiltInTerm, Conditions, Stages
from bipm_mpc.macc.scene import Array
from bipm_mpc.params.section import Section, parameter


def soft_safety(d: Any, v: Any, d_min: Any, headway: Any, slack: Any, metres: Any) -> Any:
    return safety(d, v, d_min, headway) - metres * slack


class SafeGap(BuiltInTerm):
    class Params(Section):
        safety_weight: float = parameter(200.0, "Cost of entering the safe gap, per stage.", "1/s³", 1.0, 1e6)

    _gap: Array
    _time: Array

    def build(self, graph: Builder, stages: Stages) -> None:
        self._gap, self._time = _line(graph, stages, "safe", "safety")

    def write(self, tick: Conditions) -> None:
        corridor = tick.references.corridor
        for i in range(len(self._gap)):
            self._gap[i], self._time[i] = corridor.safe[i], corridor.safe_time[i]


class StopLimit(BuiltInTerm):
    """The stopping distance is taken by its tangent.

    On the last stage it leaves room beyond the plan's end.
    """

    _gap: Array
    _time: Array

    def build(self, graph: Builder, stages: Stages) -> None:
        self._gap, self._time = _line(graph, stages, "stop", "room to stop")

    def write(self, tick: Conditions) -> None:
        corridor = tick.references.corridor
        for i in range(len(self._gap)):
            self._gap[i], self._time[i] = corridor.stop[i], corridor.stop_time[i]


def _line(graph: Builder, stages: Stages, symbol: str, name: str) -> tuple[Any, Any]:
    """A least gap for each stage, as its value at rest and its growth with speed."""
    gap, time = (graph.parameter(f"{symbol}_{part}", stages.count) for part in ("gap", "time"))
    metres = stages.params["road.safety_weight"] ** -0.5
    for i, slack in enumerate(stages.gap_slack):
        state = stages.gap[i + 1], stages.speed[i + 1]
        graph.inequality(soft_safety, *state, gap[i], time[i], slack, metres, name=f"{name} {i}")
    return gap, time

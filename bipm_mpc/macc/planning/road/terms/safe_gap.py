"""Stay behind the safe line, and keep the room to stop that the guard asks for. Both are priced steeply."""

from typing import Any

from bipm_mpc.macc.factors import safety
from bipm_mpc.macc.planning.road.term import Builder, Stages, Term, Tick
from bipm_mpc.params.section import Section, parameter


def soft_safety(d: Any, v: Any, d_min: Any, headway: Any, slack: Any, metres: Any) -> Any:
    return safety(d, v, d_min, headway) - metres * slack


class SafeGap(Term):
    class Params(Section):
        safety_weight: float = parameter(200.0, "Cost of entering the safe gap, per stage.", "1/s³", 1.0, 1e6)

    def build(self, graph: Builder, stages: Stages) -> None:
        self._line = _line(graph, stages, "safe", "safety")

    def update(self, tick: Tick) -> None:
        tick.write(self._line[0], tick.corridor.safe)
        tick.write(self._line[1], tick.corridor.safe_time)


class StopLimit(Term):
    """The stopping distance is taken by its tangent.

    On the last stage it leaves room beyond the plan's end.
    """

    def build(self, graph: Builder, stages: Stages) -> None:
        self._line = _line(graph, stages, "stop", "room to stop")

    def update(self, tick: Tick) -> None:
        tick.write(self._line[0], tick.corridor.stop)
        tick.write(self._line[1], tick.corridor.stop_time)


def _line(graph: Builder, stages: Stages, symbol: str, name: str) -> tuple[Any, Any]:
    """A least gap for each stage, as its value at rest and its growth with speed."""
    gap, time = (graph.parameter(f"{symbol}_{part}", stages.count) for part in ("gap", "time"))
    metres = stages.params["road.safety_weight"] ** -0.5
    for i, slack in enumerate(stages.gap_slack):
        state = stages.gap[i + 1], stages.speed[i + 1]
        graph.inequality(soft_safety, *state, gap[i], time[i], slack, metres, name=f"{name} {i}")
    return gap, time

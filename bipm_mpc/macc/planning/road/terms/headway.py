"""Keep near the wanted gap: a weak cost on either side of it, and a firmer one beyond the far line."""

from typing import Any

from bipm_mpc.macc.factors import tracking
from bipm_mpc.macc.planning.road.term import Builder, BuiltInTerm, Conditions, Stages
from bipm_mpc.macc.scene import Array
from bipm_mpc.params.section import Section, parameter

# Metres by which the far line recedes when we are wholly cruising.
_CRUISE_ROOM = 30.0


def gap_error(d: Any, v: Any, d_rest: Any, headway: Any) -> Any:
    return d - (d_rest + headway * v)


def soft_tracking(d: Any, v: Any, d_rest: Any, headway: Any, slack: Any, metres: Any) -> Any:
    return tracking(d, v, metres * slack, d_rest, headway)


class Headway(BuiltInTerm):
    class Params(Section):
        gap_weight: float = parameter(0.0005, "Weak cost of missing the wanted gap.", "1/s⁴", 1e-5, 100.0)
        far_weight: float = parameter(0.28, "Cost of falling behind the wanted gap.", "1/s⁴", 1e-4, 100.0)

    _wanted: Array
    _far: Array
    _time_gap: Array
    _far_time: Array

    def build(self, graph: Builder, stages: Stages) -> None:
        self._wanted, self._far = (graph.parameter(name, stages.count) for name in ("wanted_gap", "far_gap"))
        self._time_gap, self._far_time = graph.parameter("time_gap"), graph.parameter("far_time")
        for i, step in enumerate(stages.steps):
            state, wanted_line = (stages.gap[i + 1], stages.speed[i + 1]), (self._wanted[i], self._time_gap)
            graph.cost(gap_error, *state, *wanted_line, weight=self.params.gap_weight * step, name=f"gap {i}")
            slack = stages.gap_slack[i], (self.params.far_weight * step) ** -0.5
            graph.inequality(
                soft_tracking, *state, self._far[i], self._far_time, *slack, name=f"tracking {i}"
            )

    def write(self, tick: Conditions) -> None:
        corridor, gap = tick.references.corridor, tick.params.gap
        # The far line runs beside the safe one, so that the plan does not earn room by speeding up.
        self._time_gap[0], self._far_time[0] = corridor.time_gap, gap.safe_time
        width = (corridor.time_gap + gap.spare_time - gap.safe_time) * tick.speed
        for i, reference in enumerate(tick.references.speed):
            # It asks for no more than the reference speed. On a clear road the set speed sees to that.
            easy = corridor.at_reference[i] - gap.safe_time * reference + corridor.cruising * _CRUISE_ROOM
            self._wanted[i] = corridor.wanted[i]
            self._far[i] = max(corridor.wanted[i] + width, easy, corridor.least[i])

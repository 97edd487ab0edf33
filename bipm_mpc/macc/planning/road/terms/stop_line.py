"""Stay before each of the route's stop lines and lights for as long as it is closed."""

from typing import Any

from bipm_mpc.macc.planning.road.slack import priced_slack
from bipm_mpc.macc.planning.road.term import Builder, BuiltInTerm, Conditions, Stages
from bipm_mpc.macc.scene import Array

# As dear as the safe gap, so that comfort yields to it.
_PRICE, _WEIGHT = 100.0, 200.0
_NO_LINE = -1e4
_CLOSED_LONGER = 0.4  # s, for what lies between two stages


def before_line(gap: Any, least: Any, slack: Any) -> Any:
    return least - gap - slack


class StopLineTerm(BuiltInTerm):
    _least_gap: Array
    _steps: Array

    def build(self, graph: Builder, stages: Stages) -> None:
        self._steps = stages.steps
        self._least_gap = graph.parameter("gap_at_line", stages.count)
        overrun = priced_slack(graph, "overrun", _PRICE, _WEIGHT)
        for i, gap in enumerate(stages.gap[1:]):
            graph.inequality(before_line, gap, self._least_gap[i], overrun, name=f"stop line {i}")

    def write(self, tick: Conditions) -> None:
        # The plan's state is the gap, so a place on the road is a gap to where the lead will be.
        lead_place, speeds, lines = tick.lead_gap, tick.lead_speeds, tick.scene.closed_lines
        for i, step in enumerate(self._steps):
            lead_place += step * (speeds[i] + speeds[i + 1]) / 2.0
            self._least_gap[i] = _NO_LINE
            for line in range(tick.scene.line_count):
                distance, opens = lines[line, 0], lines[line, 1]
                if tick.times[i] - _CLOSED_LONGER <= opens:
                    room = max(distance - tick.params.route.stop_margin / 2.0, 0.0)
                    self._least_gap[i] = max(self._least_gap[i], lead_place - room)

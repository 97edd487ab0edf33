"""Stay before each of the route's stop lines and lights for as long as it is closed."""

from typing import Any

import numpy as np

from bipm_mpc.macc.planning.road.slack import priced_slack
from bipm_mpc.macc.planning.road.term import Builder, Stages, Term, Tick

# As dear as the safe gap, so that comfort yields to it.
_PRICE, _WEIGHT = 100.0, 200.0
_NO_LINE = -1e4
_CLOSED_LONGER = 0.4  # s, for what lies between two stages


def before_line(gap: Any, least: Any, slack: Any) -> Any:
    return least - gap - slack


class StopLineTerm(Term):
    def build(self, graph: Builder, stages: Stages) -> None:
        self._times, self._travel = stages.times - _CLOSED_LONGER, stages.travel
        self._least_gap = graph.parameter("gap_at_line", stages.count)
        overrun = priced_slack(graph, "overrun", _PRICE, _WEIGHT)
        for i, gap in enumerate(stages.gap[1:]):
            graph.inequality(before_line, gap, self._least_gap[i], overrun, name=f"stop line {i}")

    def update(self, tick: Tick) -> None:
        preview = tick.scene.preview
        if not preview or not preview.closed_lines:
            tick.write(self._least_gap, _NO_LINE)
            return
        # The plan's state is the gap, so a place on the road is a gap to where the lead will be.
        lead_position = tick.lead.gap + self._travel @ tick.lead.speeds
        room = np.full_like(lead_position, np.inf)
        for distance, opens in preview.closed_lines:
            allowed = max(distance - tick.params.route.stop_margin / 2.0, 0.0)
            np.minimum(room, allowed, out=room, where=self._times <= opens)
        tick.write(self._least_gap, np.maximum(lead_position - room, _NO_LINE))

"""Stay under the ceiling: the speed limit, the top speed, and a little over the set speed."""

from bipm_mpc.macc.factors import soft_below
from bipm_mpc.macc.road.slack import priced_slack
from bipm_mpc.macc.road.term import Builder, Stages, Term, Tick

_PRICE, _WEIGHT = 200.0, 10.0


class SpeedLimit(Term):
    def build(self, graph: Builder, stages: Stages) -> None:
        self._ceiling = graph.parameter("ceiling", stages.count)
        speeding = priced_slack(graph, "speeding", _PRICE, _WEIGHT)
        for i, speed in enumerate(stages.speed[1:]):
            graph.inequality(soft_below, speed, self._ceiling[i], speeding, name=f"speed limit {i}")

    def update(self, tick: Tick) -> None:
        tick.write(self._ceiling, tick.ceiling)

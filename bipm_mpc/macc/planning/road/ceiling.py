"""A limit on each stage's speed, which yields only if it cannot be kept."""

from bipm_mpc.macc.factors import soft_below
from bipm_mpc.macc.planning.road.slack import priced_slack
from bipm_mpc.macc.planning.road.term import Builder, Stages, Tick
from bipm_mpc.macc.scene import Array

_PRICE, _WEIGHT = 200.0, 10.0
_NO_CEILING = 200.0


class SpeedCeiling:
    def __init__(self, graph: Builder, stages: Stages, name: str) -> None:
        self._speeds = graph.parameter(name, stages.count)
        excess = priced_slack(graph, f"{name} slack", _PRICE, _WEIGHT)
        for i, speed in enumerate(stages.speed[1:]):
            graph.inequality(soft_below, speed, self._speeds[i], excess, name=f"{name} {i}")

    def write(self, tick: Tick, speeds: Array | None) -> None:
        tick.write(self._speeds, _NO_CEILING if speeds is None else speeds)

"""Stay under the speed limits, the route's among them, the top speed, and a little over the set speed."""

from bipm_mpc.macc.planning.road.slack import speed_ceiling
from bipm_mpc.macc.planning.road.term import Builder, BuiltInTerm, Conditions, Stages
from bipm_mpc.macc.scene import Array


class SpeedLimit(BuiltInTerm):
    _ceiling: Array

    def build(self, graph: Builder, stages: Stages) -> None:
        self._ceiling = speed_ceiling(graph, stages, "speed limit")

    def write(self, tick: Conditions) -> None:
        for i, ceiling in enumerate(tick.references.ceiling):
            self._ceiling[i] = min(ceiling, tick.scene.route_limit[i]) if tick.scene.has_preview else ceiling

"""Take each bend of the route within `comfort.lateral_acceleration`."""

from bipm_mpc.macc.planning.road.slack import speed_ceiling
from bipm_mpc.macc.planning.road.term import Builder, BuiltInTerm, Conditions, Stages
from bipm_mpc.macc.scene import Array

_NO_CEILING = 200.0


class Cornering(BuiltInTerm):
    _ceiling: Array

    def build(self, graph: Builder, stages: Stages) -> None:
        self._ceiling = speed_ceiling(graph, stages, "cornering")

    def write(self, tick: Conditions) -> None:
        for i, speed in enumerate(tick.scene.cornering_speed):
            self._ceiling[i] = speed if tick.scene.has_preview else _NO_CEILING

"""Take each bend of the route within `comfort.lateral_acceleration`."""

from bipm_mpc.macc.planning.road.slack import SpeedCeiling
from bipm_mpc.macc.planning.road.term import Builder, Stages, Term, Tick


class Cornering(Term):
    def build(self, graph: Builder, stages: Stages) -> None:
        self._ceiling = SpeedCeiling(graph, stages, "cornering")

    def update(self, tick: Tick) -> None:
        preview = tick.scene.preview
        self._ceiling.write(tick, preview.cornering_speed if preview else None)

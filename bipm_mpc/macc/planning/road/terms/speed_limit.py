"""Stay under the speed limits, the route's among them, the top speed, and a little over the set speed."""

import numpy as np

from bipm_mpc.macc.planning.road.slack import SpeedCeiling
from bipm_mpc.macc.planning.road.term import Builder, Stages, Term, Tick


class SpeedLimit(Term):
    def build(self, graph: Builder, stages: Stages) -> None:
        self._ceiling = SpeedCeiling(graph, stages, "speed limit")

    def update(self, tick: Tick) -> None:
        preview = tick.scene.preview
        self._ceiling.write(tick, np.minimum(tick.ceiling, preview.speed_limit) if preview else tick.ceiling)

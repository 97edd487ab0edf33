"""Follow the long view's changes of speed, which comfort's cost of acceleration would flatten."""

import numpy as np

from bipm_mpc.macc.factors import priced
from bipm_mpc.macc.planning.road.term import Builder, Stages, Term, Tick


class LongViewTerm(Term):
    def build(self, graph: Builder, stages: Stages) -> None:
        self._price, self._steps = graph.parameter("speed_price", stages.count), stages.steps
        for i, speed in enumerate(stages.speed[1:]):
            graph.objective(priced, speed, self._price[i], name=f"long view {i}")

    def update(self, tick: Tick) -> None:
        if not tick.scene.preview:
            tick.write(self._price, 0.0)
            return
        # With this, each stage's a² becomes (a − the reference's)², less a constant.
        speeds = np.concatenate(([tick.speed], tick.reference_speed))
        acceleration = np.concatenate(((speeds[1:] - speeds[:-1]) / self._steps, [0.0]))
        tick.write(self._price, 2.0 * tick.corridor.cruising * (acceleration[1:] - acceleration[:-1]))

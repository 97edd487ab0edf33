"""Follow the long view's changes of speed, which comfort's cost of acceleration would flatten."""

from bipm_mpc.macc.factors import priced
from bipm_mpc.macc.planning.road.term import Builder, BuiltInTerm, Conditions, Stages
from bipm_mpc.macc.scene import Array


class LongViewTerm(BuiltInTerm):
    _price: Array
    _steps: Array

    def build(self, graph: Builder, stages: Stages) -> None:
        self._price, self._steps = graph.parameter("speed_price", stages.count), stages.steps
        for i, speed in enumerate(stages.speed[1:]):
            graph.objective(priced, speed, self._price[i], name=f"long view {i}")

    def write(self, tick: Conditions) -> None:
        # With this, each stage's a² becomes (a − the reference's)², less a constant.
        speeds, later = tick.references.speed, 0.0
        weight = 2.0 * tick.references.corridor.cruising if tick.scene.has_preview else 0.0
        for i in range(len(speeds) - 1, -1, -1):
            acceleration = (speeds[i] - (speeds[i - 1] if i else tick.speed)) / self._steps[i]
            self._price[i], later = weight * (later - acceleration), acceleration

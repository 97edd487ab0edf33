"""A g2o file as a graph."""

from pathlib import Path

from bipm_mpc.graph.arguments import each
from bipm_mpc.graph.checks import GraphError
from bipm_mpc.graph.g2o.parsing import G2oFile, Measurements
from bipm_mpc.graph.g2o.start import anchors_of, best_start, follow_odometry, robust_start
from bipm_mpc.graph.graph import Graph
from bipm_mpc.graph.losses import Loss
from bipm_mpc.graph.nodes import NodePart


class PoseGraph(Graph):
    """The variable `poses` has a row for each of `ids`. `odometry` and `loops` have each edge's two rows."""

    def __init__(self, data: Measurements, loop_loss: Loss | None, initialise: bool) -> None:
        super().__init__()
        self.group, self.ids = data.group, data.ids
        self.odometry, self.loops = data.edges[data.is_odometry], data.edges[~data.is_odometry]
        self._rows = {vertex: row for row, vertex in enumerate(data.ids)}
        given = follow_odometry(data) if data.poses is None else data.poses
        anchors = anchors_of(data)
        estimate = best_start if loop_loss is None or not len(self.loops) else robust_start
        start = estimate(data, given, anchors) if initialise else given
        self.poses = self.variable("poses", (len(data.ids), data.group), scale=1.0, start=start)
        self.equality(data.group.prior_error, each(self.poses[anchors]), each(given[anchors]), name="anchor")
        for name, chosen, loss in (
            ("odometry", data.is_odometry, None),
            ("loops", ~data.is_odometry, loop_loss),
        ):
            if chosen.any():
                first, second = (each(self.poses[side]) for side in data.edges[chosen].T)
                measured, weight = each(data.measured[chosen]), each(data.information[chosen])
                self.cost(
                    data.group.between_error, first, second, measured, weight=weight, name=name, loss=loss
                )

    def pose(self, vertex: int) -> NodePart:
        """The pose that has this id in the file."""
        if vertex not in self._rows:
            raise GraphError(f"the pose graph has no vertex {vertex!r}")
        return self.poses[self._rows[vertex]]


def read_g2o(path: str | Path, *, loop_loss: Loss | None = None, initialise: bool = True) -> PoseGraph:
    """A 2-D or 3-D pose graph, anchored at its first pose. Its cost is Σ eᵀΩe, with e = Log(Z⁻¹Xᵢ⁻¹Xⱼ).

    So a 3-D rotation weighs four times as much as in g2o, whose error is half the angle.

    It starts from its vertices, or from its odometry if it has none. With `initialise`, a linear estimate
    from all the edges replaces that start if it costs less. `loop_loss` applies to all but the odometry, and
    brings an estimate that resists false loop closures.
    """
    return PoseGraph(G2oFile(path).measurements(), loop_loss, initialise)

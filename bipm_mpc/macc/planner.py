"""One optimisation: from the state now and the lead's predicted speeds, to a plan."""

from numpy.typing import ArrayLike

from bipm_mpc.graph import Result
from bipm_mpc.macc.paper_planner import PaperPlanner
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.road_planner import RoadPlanner
from bipm_mpc.params import Params


class Planner:
    """The problem that `params.formulation` names, compiled once. Each solve starts from the last plan."""

    def __init__(self, params: Params) -> None:
        self.params = params
        self._planner = PaperPlanner(params) if params.formulation == "paper" else RoadPlanner(params)

    def solve(
        self,
        speed: float,
        gap: float,
        last_traction: float,
        last_brake: float,
        lead_speeds: ArrayLike,
        grade: ArrayLike = 0.0,
        speed_limit: ArrayLike | None = None,
        deadline: float | None = None,
    ) -> Plan:
        """`lead_speeds` has horizon + 1 values, from now; `grade` and `speed_limit` one, or one a stage.

        The road formulation's stages are uneven, so it takes any number of lead speeds, a second apart.
        """
        return self._planner.solve(
            speed, gap, last_traction, last_brake, lead_speeds, grade, speed_limit, deadline
        )

    def explain(self) -> Result:
        """The last problem solved again, with the graph's full result: its log, conflict and dump."""
        return self._planner.solver.explain()

    def reset(self) -> None:
        """Forget the last plan, so that the next solve starts cold."""
        self._planner.solver.reset()

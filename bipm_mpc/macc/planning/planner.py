"""One optimisation: from the state now and the obstacles' predicted speeds, to a plan."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from bipm_mpc.graph import Result, Solver
from bipm_mpc.graph.checks import as_shaped, as_vector
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import Plan, PlanningError
from bipm_mpc.macc.planning.explanation import Explainer, Explanation
from bipm_mpc.macc.planning.paper.planner import PaperPlanner
from bipm_mpc.macc.planning.road.planner import RoadPlanner
from bipm_mpc.macc.scene import Array, Obstacle


class Formulation(Protocol):
    """Variables start with Ft, Fb, v and d, each for all stages. `owners` gives each factor's term."""

    @property
    def solver(self) -> Solver: ...
    @property
    def times(self) -> Array: ...
    @property
    def owners(self) -> Mapping[str, str]: ...
    def plan(self, scene: Any, deadline: float | None) -> Plan: ...
    def solve(self, *arguments: Any) -> Plan: ...
    def reset(self) -> None: ...


class Planner:
    """The problem that `params.formulation` names, compiled once. Each solve starts from the last plan.

    With `like`, that planner's compiled problem is shared if it fits; use only one of the two from then on.
    """

    def __init__(self, params: SharedParams, like: "Planner | None" = None) -> None:
        self.params = params
        kind: Any = PaperPlanner if params.formulation == "paper" else RoadPlanner
        before = like._formulation if like else None
        self._formulation: Formulation = kind(params, before)
        self.times = self._formulation.times
        solver = self.solver = self._formulation.solver
        if like and before and before.solver is solver:
            self._explainer: Explainer = like._explainer
        else:
            self._explainer = Explainer(solver, self._formulation.owners, self.times, params.vehicle)
            self._warm_up()
        # The terms' named inputs, and their own variables as the last solve left them.
        self.inputs: Mapping[str, float] = {}
        self.own_variables: Mapping[str, Array] = {}
        if isinstance(self._formulation, RoadPlanner):
            self._formulation.take_terms(before)
            self.inputs, self.own_variables = self._formulation.inputs, self._formulation.own_variables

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
        obstacles: Iterable[Obstacle] | None = None,
    ) -> Plan:
        """`grade` and `speed_limit` have one value, or one a stage. `obstacles` are those besides the lead.

        To the paper's formulation `lead_speeds` are horizon + 1 values, a stage apart from now. The road
        formulation's stages are uneven, so it takes any number of them, a second apart.
        """
        further = obstacles and [self._checked(obstacle) for obstacle in obstacles]
        return self._formulation.solve(
            speed, gap, last_traction, last_brake, lead_speeds, grade, speed_limit, deadline, further
        )

    def plan(self, scene: Any, deadline: float | None = None) -> Plan:
        """As `solve`, on the formulation's own kind of scene. It may raise `PlanningError`."""
        return self._formulation.plan(scene, deadline)

    def explain(self) -> Result:
        """The last problem solved again, with the graph's full result: its log, conflict and dump."""
        return self._formulation.solver.explain()

    def explain_terms(self) -> Explanation:
        """The last plan's cost and active limits, term by term."""
        return self._explainer.explain()

    def limiting_term(self) -> str:
        """The term that most objects to a faster plan than the last, or nothing."""
        return self._explainer.limiting_term()

    def reset(self) -> None:
        """Forget the last plan, so that the next solve starts cold."""
        self._formulation.reset()

    def _warm_up(self) -> None:
        """The first call of compiled code is slow. A term that fails here will be named on its first tick."""
        with suppress(PlanningError):
            self.solve(0.0, 20.0, 0.0, 0.0, np.zeros(len(self.times) + 1))
        self.reset()

    def _checked(self, obstacle: Obstacle) -> Obstacle:
        def row(speeds: ArrayLike) -> Array:
            return as_vector(speeds, len(self.times) + 1, "an obstacle's speeds", spread=True)

        def number(field: str, infinite: bool = False) -> float:
            return as_shaped(getattr(obstacle, field), (), f"an obstacle's {field}", infinite=infinite).item()

        return Obstacle(
            number("gap"),
            row(obstacle.speeds),
            None if obstacle.cautious_speeds is None else row(obstacle.cautious_speeds),
            None if obstacle.kept_share is None else number("kept_share"),
            number("start", infinite=True),
            number("end", infinite=True),
            number("acceleration"),
            number("noise"),
        )

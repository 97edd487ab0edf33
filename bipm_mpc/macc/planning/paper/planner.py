"""Solves the paper's problem, tick after tick."""

import math
import struct
from contextlib import suppress
from typing import Any

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.graph import Solver
from bipm_mpc.graph.checks import Reals, as_vector
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import Plan, PlanningError
from bipm_mpc.macc.planning.paper.graph import paper_graph
from bipm_mpc.macc.scene import Obstacle, Scene

_STATE_BYTES = struct.calcsize("4d")
_PLAIN = list, tuple
_LEAD_SPEEDS = "lead_speeds (now, and one for each stage)"


class PaperPlanner:
    """A tick takes microseconds, so inputs are checked only if writing them fails or the solver objects."""

    def __init__(self, params: SharedParams, like: object = None) -> None:
        horizon = params.horizon
        self._structure: object = horizon, params.min_speed, params.vehicle, params.paper, params.solver
        if isinstance(like, PaperPlanner) and like._structure == self._structure:
            self.solver: Solver = like.solver
        else:
            self.solver = paper_graph(params).compile(**params.solver.flat())
        self.owners = {name: name.rpartition(" ")[0] for name in self.solver.structure.factors}
        self._max_speed = params.vehicle.max_speed
        self.times: Reals = params.paper.step * np.arange(1, horizon + 1, dtype=np.float64)
        self.times.flags.writeable = False
        self._data = self.solver.data.data
        self._lead_speeds: Any = self.solver.view("lead_speeds").data
        self._pack_state = struct.Struct("4d").pack_into
        self._pack_speeds = struct.Struct(f"{horizon + 1}d").pack_into
        self._grade, self._speed_limit = self.solver.view("grade"), self.solver.view("speed_limit")
        self._copy_rows = self.solver.x[: 4 * horizon].reshape(4, horizon).copy
        self._open_road_grade = math.nan  # the one grade last written, if there was no speed limit

    def reset(self) -> None:
        self.solver.reset()

    def plan(self, scene: Scene, deadline: float | None) -> Plan:
        if not scene.obstacles:
            raise PlanningError("the paper's formulation needs a lead")
        lead, *others = scene.obstacles
        limit = scene.speed_limit
        unlimited = isinstance(limit, float) and limit >= self._max_speed
        start = scene.speed, lead.gap, scene.traction, scene.brake, lead.speeds
        return self.solve(*start, scene.grade, None if unlimited else limit, deadline, others)

    def solve(
        self,
        speed: float,
        gap: float,
        last_traction: float,
        last_brake: float,
        lead_speeds: Any,
        grade: Any,
        speed_limit: Any,
        deadline: float | None,
        obstacles: list[Obstacle] | None,
    ) -> Plan:
        if obstacles:
            lead_speeds = self._nearest(gap, lead_speeds, obstacles)
        # Python calls a local sooner than an attribute.
        pack_state, copy_rows, solver = self._pack_state, self._copy_rows, self.solver
        try:
            pack_state(self._data, 0, speed, gap, last_traction, last_brake)
        except (struct.error, TypeError):
            raise UserError("speed, gap, last_traction and last_brake must be numbers") from None
        try:
            if type(lead_speeds) in _PLAIN:
                self._pack_speeds(self._data, _STATE_BYTES, *lead_speeds)
            else:
                self._lead_speeds[:] = lead_speeds  # a memoryview takes only its own shape and type
        except (struct.error, TypeError, ValueError):
            solver.view("lead_speeds")[:] = as_vector(lead_speeds, len(self.times) + 1, _LEAD_SPEEDS)
        if not (type(grade) is float and grade == self._open_road_grade and speed_limit is None):
            self._write_road(grade, speed_limit)
        status, progress, rows = solver.run(deadline, False), solver.progress, copy_rows()
        return Plan(
            status, progress.iterations, progress.elapsed, self.times, rows[0], rows[1], rows[2], rows[3]
        )

    def _nearest(self, gap: float, lead_speeds: Any, obstacles: list[Obstacle]) -> Reals:
        """The speeds of one lead that is, after each stage, where the nearest obstacle is."""
        step = self.times.item(0)

        def positions(gap: float, speeds: Reals) -> Reals:
            return gap + step * np.cumsum(speeds[1:] + speeds[:-1]) / 2.0

        speeds = as_vector(lead_speeds, len(self.times) + 1, _LEAD_SPEEDS)
        nearest = positions(gap, speeds)
        for other in obstacles:
            in_way = (self.times >= other.start) & (self.times <= other.end)
            np.minimum(nearest, positions(other.gap, other.speeds), out=nearest, where=in_way)
        # Only the sum of a stage's two speeds enters the problem.
        for i, travel in enumerate(np.diff(nearest, prepend=gap)):
            speeds[i + 1] = 2.0 * travel / step - speeds[i]
        return speeds

    def _write_road(self, grade: Any, speed_limit: Any) -> None:
        stages, self._open_road_grade = len(self.times), math.nan
        self._grade[:] = grade if isinstance(grade, float) else as_vector(grade, stages, "grade", spread=True)
        if speed_limit is None:
            self._speed_limit[:] = self._max_speed
            self._open_road_grade = grade if type(grade) is float else math.nan
        else:
            with suppress(TypeError, ValueError):  # which the check below words better
                speed_limit = np.minimum(speed_limit, self._max_speed)  # so that inf means no limit
            self._speed_limit[:] = as_vector(speed_limit, stages, "speed_limit", spread=True)

"""Solves the road problem, tick after tick."""

import math
from typing import Any

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.graph.checks import as_reals, as_vector
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.planning.road.problem import RoadProblem
from bipm_mpc.macc.planning.road.references import References
from bipm_mpc.macc.planning.road.terms import comfort
from bipm_mpc.macc.planning.road.tick import Tick
from bipm_mpc.macc.scene import FAR_AWAY, Obstacle, Scene
from bipm_mpc.params.plain import plain

_TRACTION, _BRAKE, _SPEED, _GAP = range(4)


class RoadPlanner:
    """`like` is a planner whose problem is taken over, if the parameters differ only in its data."""

    def __init__(self, params: SharedParams, like: object = None) -> None:
        self._params = params
        problem = like._problem if isinstance(like, RoadPlanner) else None
        self._problem: RoadProblem = problem if problem and problem.fits(params) else RoadProblem(params)
        self.solver, self.owners = self._problem.solver, self._problem.owners
        self.own_variables, self.inputs = self._problem.own_variables, self._problem.inputs
        self.times = self._problem.stages.times
        self._references = References(plain(params), self.times)
        self._planned = self.solver.x[: 4 * params.horizon].reshape(4, params.horizon)
        self._discomfort = self.solver.view(comfort.SLACK)

    def take_terms(self, other: object) -> None:
        if isinstance(other, RoadPlanner):
            self._problem.take_terms(other._problem, self._params)

    def reset(self) -> None:
        self._problem.reset()

    def plan(self, scene: Scene, deadline: float | None) -> Plan:
        tick = Tick(self._params, scene, self._references, self._problem.slots, self.inputs)
        status = self._problem.solve(tick, deadline)
        planned = self._planned.copy()
        speeds, gaps = planned[_SPEED], planned[_GAP]
        if tick.lead.gap >= FAR_AWAY:
            gaps[:] = math.inf
        # The optimum has no stage with both forces, unless braking is free; the net force is what counts.
        net = planned[_TRACTION] - planned[_BRAKE] + tick.resistance_cut
        traction = np.maximum(net, 0.0)
        return Plan(
            status,
            self.solver.iterations,
            self.solver.time,
            self.times,
            traction,
            (traction - net) / scene.brake_gain,
            speeds,
            gaps,
            self._discomfort.item(),
            tick.corridor.cruising,
            tick.corridor.time_gap,
        )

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
        obstacles: list[Obstacle] | None = None,
    ) -> Plan:
        """`lead_speeds` are a second apart, and the last of them holds from then on."""
        params, stages = self._params, len(self.times)
        speed, last_traction, last_brake = as_vector(
            [speed, last_traction, last_brake], 3, "speed, last_traction and last_brake"
        ).tolist()
        gap = as_vector(np.minimum(gap, FAR_AWAY), 1, "gap").item()
        given = np.ravel(as_reals(lead_speeds, "lead_speeds")) if gap < FAR_AWAY else np.zeros(1)
        if not len(given):
            raise UserError("lead_speeds needs at least the lead's speed now")
        lead = Obstacle(gap, np.interp([0.0, *self.times], np.arange(len(given)), given))
        limit = np.minimum(params.speed_limit, math.inf if speed_limit is None else speed_limit)
        grades = as_vector(grade, stages, "grade", spread=True)
        load = params.vehicle.resistance(max(speed, 0.0), grades.item(0))
        acceleration = (last_traction - last_brake - load) / params.vehicle.equivalent_mass
        limits = as_vector(limit, stages, "speed_limit", spread=True)
        ahead = [lead, *(obstacles or ())]
        return self.plan(
            Scene(speed, last_traction, last_brake, acceleration, ahead, grades, limits), deadline
        )

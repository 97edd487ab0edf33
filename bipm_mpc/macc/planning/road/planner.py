"""Solves the road problem, tick after tick."""

import math
from copy import copy
from dataclasses import fields
from typing import Any

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.graph.checks import as_reals, as_vector
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.planning.road.conditions import Conditions
from bipm_mpc.macc.planning.road.problem import RoadProblem
from bipm_mpc.macc.planning.road.terms import BuiltIn, comfort
from bipm_mpc.macc.planning.road.tick import Corridor, Tick
from bipm_mpc.macc.scene import FAR_AWAY, Obstacle, Table
from bipm_mpc.macc.situation import Situation
from bipm_mpc.solvers.jit.entries import entry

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
        self._conditions = Conditions(params, self.times)
        self._planned = self.solver.x[: 4 * params.horizon].reshape(4, params.horizon)
        self._discomfort = self.solver.view(comfort.SLACK)

    def take_terms(self, other: object) -> None:
        if isinstance(other, RoadPlanner):
            self._problem.take_terms(other._problem, self._params)

    def reset(self) -> None:
        self._problem.reset()

    def plan(self, scene: Situation, deadline: float | None) -> Plan:
        conditions, problem, progress = self._conditions, self._problem, self.solver.progress
        if scene is not conditions.scene:
            conditions.scene = scene
        cruising, time_gap = _pose(conditions, problem.built_in)
        if problem.terms:
            problem.update_terms(self._tick())
        status = problem.solve(deadline)
        plan = self._planned.copy()
        _as_commanded(plan, conditions)
        return Plan(
            status,
            progress.iterations,
            progress.elapsed,
            self.times,
            plan[_TRACTION],
            plan[_BRAKE],
            plan[_SPEED],
            plan[_GAP],
            self._discomfort.item(),
            cruising,
            time_gap,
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
        ahead = [lead, *(obstacles or ())]
        scene = Situation(stages, len(ahead))
        scene.speed, scene.traction, scene.brake, scene.acceleration = (
            speed,
            last_traction,
            last_brake,
            acceleration,
        )
        scene.grade[:], scene.speed_limit[:] = grades, as_vector(limit, stages, "speed_limit", spread=True)
        scene.set_speed, scene.grade_varies, scene.limit_varies = params.set_speed, True, True
        scene.set_obstacles(ahead)
        return self.plan(scene, deadline)

    def _tick(self) -> Tick:
        """For the further terms, which may keep what they read."""
        conditions, references, scene = self._conditions, self._conditions.references, self._conditions.scene
        copied = scene.as_scene()
        is_clear = conditions.lead >= scene.obstacle_count
        return Tick(
            self._params,
            copied,
            conditions.speed,
            scene.obstacle(conditions.lead) if is_clear else copied.obstacles[conditions.lead],
            references.speed.copy(),
            references.ceiling.copy(),
            Corridor(*(copy(getattr(references.corridor, field.name)) for field in fields(Corridor))),
            {name: scene.inputs.get(name, first) for name, first in self.inputs.items()},
            self.times,
            self._problem.slots,
        )


@entry
def _pose(conditions: Conditions, terms: BuiltIn) -> tuple[float, float]:
    """Returns the corridor's `cruising` and `time_gap`."""
    conditions.work_out()
    terms.write(conditions)
    return conditions.references.corridor.cruising, conditions.references.corridor.time_gap


@entry
def _as_commanded(plan: Table, conditions: Conditions) -> None:
    """The optimum has no stage with both forces, unless braking is free; the net force is what counts."""
    for stage, cut in enumerate(conditions.resistance_cut):
        net = plan[_TRACTION, stage] - plan[_BRAKE, stage] + cut
        plan[_TRACTION, stage] = max(net, 0.0)
        plan[_BRAKE, stage] = (plan[_TRACTION, stage] - net) / conditions.scene.brake_gain
        if conditions.lead_gap >= FAR_AWAY:
            plan[_GAP, stage] = math.inf

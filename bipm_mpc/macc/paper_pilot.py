"""Drives with the paper's formulation, on the messages as they come: no estimates, no hold, no modes."""

import math

import numpy as np

from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.planner import Planner
from bipm_mpc.macc.prediction import PaperPrediction
from bipm_mpc.macc.signals import Command, Mode
from bipm_mpc.macc.situation import Situation
from bipm_mpc.params import Params


class PaperPilot:
    def __init__(self, params: Params, like: "PaperPilot | None" = None) -> None:
        self._params = params
        self._times = np.arange(params.horizon + 1.0) * params.paper.step
        self._prediction = PaperPrediction()
        if like is not None and _structure_of(like._params) == _structure_of(params):
            self._planner: Planner = like._planner
        else:
            self._planner = Planner(params)
            self._planner.solve(0.0, 2.0 * params.paper.min_gap, 0.0, 0.0, np.zeros_like(self._times))
            self._planner.reset()

    def reset(self) -> None:
        self._prediction = PaperPrediction()
        self._planner.reset()

    def continue_from(self, other: object) -> None:
        if isinstance(other, PaperPilot):
            self._prediction = other._prediction

    def drive(
        self, now: float, situation: Situation, last: Command | None, deadline: float | None
    ) -> Command | Plan | str:
        """A command, the plan that failed, or why there is no plan."""
        ego, lead, params = situation.inputs.ego, situation.inputs.lead, self._params
        if ego is None or lead is None or lead.gap == math.inf:
            self._prediction = PaperPrediction()
            return "the paper's formulation needs a lead"
        plan = self._planner.solve(
            ego.speed,
            lead.gap,
            last.traction if last else 0.0,
            last.brake if last else 0.0,
            self._prediction.speeds(lead, self._times),
            ego.grade,
            params.speed_limit if params.speed_limit < params.vehicle.max_speed else None,
            deadline,
        )
        if not plan.solved:
            return plan
        traction, brake = params.vehicle.limited(plan.traction.item(0), plan.brake.item(0))
        return situation.with_acceleration(Command(traction, brake, Mode.FOLLOW, plan=plan))


def _structure_of(params: Params) -> tuple[object, ...]:
    """All that `paper_graph` reads."""
    return params.horizon, params.min_speed, params.vehicle, params.paper, params.solver

"""The paper's scene: the messages as they come, with no estimates, and its forecast of the lead."""

import math

import numpy as np

from bipm_mpc.macc.belief import Belief
from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.planning.paper.prediction import PaperPrediction
from bipm_mpc.macc.safety.modes import Decision
from bipm_mpc.macc.scene import Array, Obstacle, Scene
from bipm_mpc.macc.signals import Lead


class PaperScenes:
    def __init__(self, params: SharedParams, times: Array, like: object = None) -> None:
        self._params = params
        self._times = np.concatenate(([0.0], times))
        self.reset()

    def reset(self) -> None:
        self._prediction = PaperPrediction()

    def continue_from(self, other: object) -> None:
        if isinstance(other, PaperScenes):
            self._prediction = other._prediction

    def held_back(self, plan: Plan) -> str:
        return ""

    def scene(self, belief: Belief, state: StateEstimator, last: Decision | None) -> Scene:
        ego, lead = state.ego.latest, _lead_of(state)
        assert ego is not None  # or the screen would have found a fault
        if lead is None:
            self.reset()
        obstacles = [Obstacle(lead.gap, self._prediction.speeds(lead, self._times))] if lead else []
        forces = last.forces if last else (0.0, 0.0)
        return Scene(ego.speed, *forces, 0.0, obstacles, state.measured_grade, self._params.speed_limit)


def _lead_of(state: StateEstimator) -> Lead | None:
    """The message itself, if it is a lead with a speed, and otherwise what is tracked."""
    seen, target = state.frames.latest, state.traffic.ahead.lead
    if seen is None or not len(seen.sources):
        return None
    gap, _, speed = seen.rows[0][:3]
    if isinstance(seen.sources[0], Lead) and not math.isnan(speed):
        return Lead(seen.stamp, gap, speed)
    return Lead(seen.stamp, target.gap, target.speed) if target else None

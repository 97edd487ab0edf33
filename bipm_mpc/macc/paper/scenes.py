"""The paper's scene: the messages as they come, with no estimates, and its forecast of the lead."""

import math

import numpy as np

from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.paper.prediction import PaperPrediction
from bipm_mpc.macc.scene import Array, Obstacle, Scene
from bipm_mpc.macc.sections import SharedParams
from bipm_mpc.macc.signals import Command


class PaperScenes:
    def __init__(self, params: SharedParams, times: Array) -> None:
        self._params = params
        self._times = np.concatenate(([0.0], times))
        self.reset()

    def reset(self) -> None:
        self._prediction = PaperPrediction()

    def continue_from(self, other: object) -> None:
        if isinstance(other, PaperScenes):
            self._prediction = other._prediction

    def scene(self, now: float, state: StateEstimator, last: Command) -> Scene:
        ego, lead = state.inputs.ego, state.inputs.lead
        assert ego is not None and lead is not None  # or the screen would have found a fault
        if math.isinf(lead.gap):
            self.reset()
        obstacles = (
            [Obstacle(lead.gap, self._prediction.speeds(lead, self._times))]
            if math.isfinite(lead.gap)
            else []
        )
        forces = last.traction, last.brake, last.acceleration
        return Scene(ego.speed, *forces, obstacles, ego.grade, self._params.speed_limit)

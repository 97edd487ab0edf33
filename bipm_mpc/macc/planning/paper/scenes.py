"""The paper's scene: the messages as they come, with no estimates, and its forecast of the lead."""

import numpy as np

from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.planning.paper.prediction import PaperPrediction
from bipm_mpc.macc.scene import Array, Obstacle, Scene
from bipm_mpc.macc.signals import Command, Lead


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

    def scene(self, now: float, state: StateEstimator, last: Command) -> Scene:
        ego, lead = state.inputs.ego, _lead_of(state)
        assert ego is not None  # or the screen would have found a fault
        if lead is None:
            self.reset()
        obstacles = [Obstacle(lead.gap, self._prediction.speeds(lead, self._times))] if lead else []
        forces = last.traction, last.brake, last.acceleration
        return Scene(ego.speed, *forces, obstacles, ego.grade, self._params.speed_limit)


def _lead_of(state: StateEstimator) -> Lead | None:
    """The message itself, if it is a lead with a speed, and otherwise what is tracked."""
    seen, target = state.inputs.traffic, state.traffic.lead
    if seen is None or not len(seen.sources):
        return None
    given = seen.sources[0]
    if isinstance(given, Lead) and given.speed is not None:
        return given
    return Lead(seen.stamp, target.gap, target.speed) if target else None

"""The road problem's scene, from the estimates: the state from which a command given now acts at once."""

import numpy as np

from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.estimation.track import LeadMotion, Track
from bipm_mpc.macc.road.limits import kept_share
from bipm_mpc.macc.road.prediction import RoadPrediction
from bipm_mpc.macc.scene import Array, Obstacle, Scene
from bipm_mpc.macc.sections import SharedParams
from bipm_mpc.macc.signals import Command

# The defended share follows the regained gap from a little below, so that noise does not push it up.
_SHARE_SLACK = 0.05


class RoadScenes:
    def __init__(self, params: SharedParams, times: Array) -> None:
        self._params = params
        self._prediction = RoadPrediction(params.prediction, np.concatenate(([0.0], times)))
        self.reset()

    def reset(self) -> None:
        self._track: Track | None = None
        self._kept_share = 1.0

    def continue_from(self, other: object) -> None:
        # A safe gap that has just been widened is won gradually, like one lost to a cut-in.
        if isinstance(other, RoadScenes) and other._params.gap == self._params.gap:
            self._track, self._kept_share = other._track, other._kept_share

    def scene(self, now: float, state: StateEstimator, last: Command) -> Scene:
        params, car, track = self._params, state.car, state.track
        speed = car.commanded_speed(now)
        obstacles = []
        if track is not None:
            lead = track.motion_at(now + params.vehicle.response_time, speed)
            expected, cautious = self._prediction.expected(lead), self._prediction.cautious(lead)
            obstacles.append(Obstacle(lead.gap, expected, cautious, self._defended_share(speed, lead, track)))
        self._track = track
        forces = last.traction, last.brake, last.acceleration
        return Scene(speed, *forces, obstacles, car.grade, params.speed_limit, car.disturbance)

    def _defended_share(self, speed: float, lead: LeadMotion, track: Track) -> float:
        """Only a new target lowers it. A lead that brakes earns no such allowance."""
        if track is not self._track:
            self._kept_share = kept_share(self._params, speed, lead.gap, lead.speed)
        elif self._kept_share < 1.0:
            regained = kept_share(self._params, speed, lead.gap * (1.0 - _SHARE_SLACK), lead.speed)
            self._kept_share = max(self._kept_share, regained)
        return self._kept_share

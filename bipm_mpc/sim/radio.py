"""The link over which a car in a platoon hears the plan of the car ahead."""

import math
from random import Random

import numpy as np
from numpy.typing import ArrayLike

from bipm_mpc.config.schema import Params

_LONGEST_AGE = 1.0  # s for which a plan is used through lost messages


class Radio:
    def __init__(self, params: Params, seed: int) -> None:
        self._plant, self._random = params.plant, Random(f"radio {seed}")
        self._plan_start = params.vehicle.braking_time if params.formulation == "road" else 0.0
        self._heard_at = self._drawn_at = -math.inf
        self._is_down = False
        self._times = self._speeds = np.zeros(0)

    def hear(self, now: float, times: ArrayLike, speeds: ArrayLike) -> None:
        """A `Plan`'s times and speeds. No speeds say that the car is not following a plan."""
        if not self._plant.link:
            return
        if now - self._drawn_at >= self._plant.link_outage:
            self._drawn_at, self._is_down = now, self._random.random() < self._plant.link_loss
        if not self._is_down:
            self._heard_at, self._speeds = now, np.array(speeds)
            self._times = np.add(times, now + self._plan_start)

    def planned_speeds(self, now: float, speed: float) -> tuple[float, ...]:
        """Those of the car ahead, a second apart from its `speed` now. Empty if they are not known."""
        if now - self._heard_at > _LONGEST_AGE or not 0 < len(self._times) == len(self._speeds):
            return ()
        seconds = now + np.arange(1.0, self._times.item(-1) - now + 0.5)
        return speed, *np.interp(seconds, self._times, self._speeds).tolist()

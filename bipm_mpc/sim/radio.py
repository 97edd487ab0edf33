"""The link over which a car in a platoon hears the plan of the car ahead."""

import math
from random import Random

import numpy as np
from numpy.typing import ArrayLike

from bipm_mpc.params.plant import PlantParams

# A plan is followed through lost messages for this long, and its acceleration is the mean over this span.
_LONGEST_AGE, _SPAN = 1.0, 1.0


class Radio:
    def __init__(self, plant: PlantParams, seed: int) -> None:
        self._plant, self._random = plant, Random(f"radio {seed}")
        self._heard_at = self._drawn_at = -math.inf
        self._is_down = False
        self._times = self._speeds = np.zeros(0)

    def hear(self, now: float, times: ArrayLike, speeds: ArrayLike) -> None:
        """A plan's speeds, at times from `now`. An empty one says that the car no longer follows a plan."""
        if now - self._drawn_at >= self._plant.link_outage:
            self._drawn_at, self._is_down = now, self._random.random() < self._plant.link_loss
        if self._plant.link and not self._is_down:
            self._heard_at, self._times, self._speeds = now, np.array(times), np.array(speeds)

    def acceleration(self, now: float) -> float:
        """What the car ahead means to do next, or NaN if that is not known."""
        age = now - self._heard_at
        if age > _LONGEST_AGE or not 0 < len(self._times) == len(self._speeds):
            return math.nan
        start = max(age, self._times.item(0))
        first, last = np.interp((start, start + _SPAN), self._times, self._speeds).tolist()
        return float(last - first) / _SPAN

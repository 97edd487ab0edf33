"""What a term knows on one tick, and where it writes its numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.scene import Array, Obstacle, Scene


@dataclass(slots=True)
class Corridor:
    """Gaps to the lead at the end of each stage, which allow for the other obstacles too.

    The safe line is `safe` + `safe_time` × speed, the stop limits ask for `stop` + `stop_time` × speed, and
    the wanted line is `wanted` + `time_gap` × speed. A line parallel to the safe one keeps clear of both from
    `least` on. `at_reference` are the gaps if we drove at the reference speed. `cruising` goes from 0 to 1 as
    the obstacles cease to matter.
    """

    safe: Array
    safe_time: Array
    wanted: Array
    at_reference: Array
    stop: Array
    stop_time: Array
    least: Array
    cruising: float
    time_gap: float


@dataclass(eq=False)
class Tick:
    """Arrays have a value for each stage, and are not to be changed. docs/extending.md has the fields."""

    params: SharedParams
    scene: Scene
    speed: float
    lead: Obstacle
    reference_speed: Array
    ceiling: Array
    corridor: Corridor
    inputs: Mapping[str, float]
    _times: Array
    _slots: Mapping[Any, Array]

    def __post_init__(self) -> None:
        self.now, self.acceleration = self.scene.now, self.scene.acceleration
        self.obstacles = self.scene.obstacles

    @cached_property
    def previous(self) -> Plan | None:
        """The last tick's plan, on this tick's stages. Its last values hold beyond its end."""
        plan, age = self.scene.last_plan, self.scene.last_plan_age
        if plan is None:
            return None
        ends = self._times + age
        middles = ends - np.diff(self._times, prepend=0.0) / 2.0
        stage = np.minimum(plan.times.searchsorted(middles), len(plan.times) - 1)
        speeds, gaps = (np.interp(ends, plan.times, values) for values in (plan.speeds, plan.gaps))
        return replace(
            plan,
            times=self._times,
            traction=plan.traction[stage],
            brake=plan.brake[stage],
            speeds=speeds,
            gaps=gaps,
        )

    def write(self, parameter: Any, values: ArrayLike) -> None:
        """Give a graph parameter its values. One number stands for all."""
        self._slots[parameter][...] = values

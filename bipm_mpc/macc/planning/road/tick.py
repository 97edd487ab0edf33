"""What a term knows on one tick, and where it writes its numbers."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.safety.kinematics import counted_brakes
from bipm_mpc.macc.scene import FAR_AWAY, Array, Obstacle, Scene
from bipm_mpc.macc.vehicle import COUNTED_BRAKE

if TYPE_CHECKING:  # the schema imports the terms, and must not load the compiler
    from bipm_mpc.macc.planning.road.references import References

USABLE_SHARE = 0.8  # of a force limit, so that the problem keeps an interior


class Tick:
    """Arrays have a value for each stage, and are not to be changed. docs/extending.md lists the fields."""

    def __init__(
        self,
        params: SharedParams,
        scene: Scene,
        references: "References",
        slots: Mapping[Any, Array],
        inputs: Mapping[str, float],
    ) -> None:
        """`inputs` are those that the terms read, each with its value until one is given."""
        self.params, self.scene, self._slots, self._times = params, scene, slots, references.times
        self.now = scene.now
        self.inputs = {name: scene.inputs.get(name, first) for name, first in inputs.items()}
        speed = self.speed = max(scene.speed, 0.0)
        self.acceleration, self.obstacles = scene.acceleration, scene.obstacles
        self.lead = _lead_of(scene, speed, params.horizon)

        # The road load is its tangent at this speed. Forces beyond the car's own are cut, so that it can
        # always brake to rest and stay there: this is what keeps the problem feasible.
        car = params.vehicle
        grade: Any = scene.grade
        self.resistance_slope = car.resistance_slope(speed)
        self.most_brake = scene.brake_gain * car.max_brake
        at_rest = car.resistance(speed, grade) + scene.disturbance - self.resistance_slope * speed
        least, most = -USABLE_SHARE * COUNTED_BRAKE * self.most_brake, USABLE_SHARE * car.traction_limit(0.0)
        varies = isinstance(at_rest, np.ndarray)
        load: Any = np.minimum(np.maximum(at_rest, least), most) if varies else min(max(at_rest, least), most)
        self.resistance_at_rest, self.resistance_cut = load, at_rest - load
        self.first_resistance: float = load.item(0) if varies else load

        brakes = counted_brakes(params, scene.brake_gain, self.first_resistance + car.drag * speed**2)
        self.reference_speed, self.ceiling, self.corridor = references.of(scene, speed, self.lead, brakes)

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


def _lead_of(scene: Scene, speed: float, stages: int) -> Obstacle:
    """What the gap is measured to. On a clear road that is a car far away, at our own speed."""
    for obstacle in scene.obstacles:
        if obstacle.start <= 0.0 and obstacle.end == np.inf and obstacle.gap < FAR_AWAY:
            return obstacle
    return Obstacle(FAR_AWAY, np.full(stages + 1, speed), kept_share=1.0)

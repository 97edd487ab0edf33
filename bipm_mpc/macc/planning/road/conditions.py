"""What the built-in terms know on one tick."""

import numpy as np

from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.planning.road.references import References
from bipm_mpc.macc.safety.kinematics import counted_brakes
from bipm_mpc.macc.scene import Array
from bipm_mpc.macc.situation import Situation
from bipm_mpc.macc.vehicle import COUNTED_BRAKE, USABLE_SHARE
from bipm_mpc.solvers.jit.structs import struct


@struct
class Conditions:
    """`lead` is the row of the scene's obstacle that the gap is measured to.

    The road load is its tangent at this speed. What is beyond the car's own forces is cut, so that it can
    always brake to rest and stay there: this is what keeps the problem feasible.
    """

    params: SharedParams
    times: Array
    scene: Situation
    references: References
    speed: float
    lead: int
    most_brake: float
    resistance_at_rest: Array
    resistance_slope: float
    resistance_cut: Array

    def __init__(self, params: SharedParams, times: Array) -> None:
        self.params, self.times, self.scene = params, times, Situation(len(times), 0)
        self.references = References(self.params, times)
        self.resistance_at_rest, self.resistance_cut = np.zeros((2, len(times)))

    @property
    def lead_gap(self) -> float:
        return self.scene.obstacles[self.lead].gap

    @property
    def lead_speeds(self) -> Array:
        return self.scene.expected_speeds[self.lead]

    def work_out(self) -> None:
        scene, car = self.scene, self.params.vehicle
        speed = self.speed = max(scene.speed, 0.0)
        self.lead = scene.lead_row(speed)
        self.resistance_slope, self.most_brake = car.resistance_slope(speed), scene.brake_gain * car.max_brake
        least, most = -USABLE_SHARE * COUNTED_BRAKE * self.most_brake, USABLE_SHARE * car.traction_limit(0.0)
        for stage, grade in enumerate(scene.grade):
            at_rest = car.resistance(speed, grade) + scene.disturbance - self.resistance_slope * speed
            self.resistance_at_rest[stage] = min(max(at_rest, least), most)
            self.resistance_cut[stage] = at_rest - self.resistance_at_rest[stage]
        brakes = counted_brakes(
            self.params, scene.brake_gain, self.resistance_at_rest[0] + car.drag * speed**2
        )
        self.references.fill(scene, speed, self.lead, brakes)

"""The modes: which one each tick is in, and what it commands."""

from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.fallback import fallback_brake
from bipm_mpc.macc.hold import holding_brake, keeps_holding, starts_holding
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.road.limits import least_gap
from bipm_mpc.macc.scene import Scene
from bipm_mpc.macc.sections import SharedParams
from bipm_mpc.macc.signals import Command, Mode

# m/s² by which a plan must break the comfort limits to count as an emergency.
_EMERGENCY_DISCOMFORT = 0.05


class Supervisor:
    """The first line that applies gives the mode.

    DISENGAGED  the driver drives
    FALLBACK    an input, a term or the solve has failed
    FOLLOW      the formulation is the paper's, which has no other rules
    HOLD        we are at rest and wait; this lasts, through a fallback too, until there is cause to move off
    EMERGENCY   the plan breaks a comfort limit, or would ease such braking too soon
    CRUISE      no obstacle limits the plan
    FOLLOW      one does
    """

    def __init__(self, params: SharedParams, state: StateEstimator) -> None:
        self.params, self._state = params, state
        self.reset()

    def reset(self) -> None:
        self._holding: bool | None = None

    def disengaged(self) -> Command:
        self.reset()
        return Command(0.0, 0.0, Mode.DISENGAGED)

    def fall_back(self, now: float, last: Command | None, reason: str, plan: Plan | None = None) -> Command:
        state = self._state
        brake = fallback_brake(self.params, now, state.car, state.track, last.brake if last else 0.0)
        return self._with_forces(0.0, brake, Mode.FALLBACK, plan, reason)

    def drive(self, now: float, last: Command | None, scene: Scene, plan: Plan) -> Command:
        params = self.params
        if not plan.solved:
            return self.fall_back(now, last, f"the solve failed: {plan.status}", plan)

        traction, brake = params.vehicle.limited(plan.traction.item(0), plan.brake.item(0))
        if params.formulation == "paper":
            return self._with_forces(traction, brake, Mode.FOLLOW, plan)

        acceleration = (plan.speeds.item(0) - scene.speed) / plan.times.item(0)
        if self._holds(scene, acceleration):
            before = last.brake if last else params.hold.brake * params.vehicle.equivalent_mass
            return Command(
                0.0, holding_brake(params, self._state.car, now, before), Mode.HOLD, 0.0, plan=plan
            )

        least_brake = self._least_brake(scene, last)
        if brake < least_brake:
            return self._with_forces(0.0, least_brake, Mode.EMERGENCY, plan)
        if plan.discomfort > _EMERGENCY_DISCOMFORT and acceleration < 0.0:
            return Command(traction, brake, Mode.EMERGENCY, acceleration, plan=plan)
        return Command(
            traction, brake, Mode.CRUISE if plan.cruising > 0.5 else Mode.FOLLOW, acceleration, plan=plan
        )

    def _holds(self, scene: Scene, acceleration: float) -> bool:
        params, track = self.params, self._state.track
        if self._holding is None:
            self._holding = abs(self._state.car.speed) < params.hold.speed
        lead_stands = track is not None and not track.is_faster_than(params.hold.speed)
        standing_gap = scene.obstacles[0].gap if lead_stands else None
        rule = keeps_holding if self._holding else starts_holding
        self._holding = rule(params, scene.speed, acceleration, standing_gap)
        return self._holding

    def _least_brake(self, scene: Scene, last: Command | None) -> float:
        """Two cases in which a plan would ease off an emergency braking too soon."""
        if not scene.obstacles or scene.speed <= scene.obstacles[0].speeds.item(0):
            return 0.0
        most = self.params.vehicle.max_brake
        if scene.obstacles[0].gap < least_gap(self.params):
            # Just before rest a plan eases off, lest its model reverse. Here the centimetres count.
            return most
        if not self._state.lead_is_new and last is not None and last.mode is Mode.EMERGENCY:
            return min(last.brake, most)
        return 0.0

    def _with_forces(
        self, traction: float, brake: float, mode: Mode, plan: Plan | None, reason: str = ""
    ) -> Command:
        return Command(traction, brake, mode, self._state.car.acceleration_of(traction - brake), reason, plan)

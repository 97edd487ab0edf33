"""The modes: which one each tick is in, and what it commands."""

from bipm_mpc.macc import hold
from bipm_mpc.macc.braking import deceleration_for_line, urgent_brake
from bipm_mpc.macc.comfort import comfort_factor
from bipm_mpc.macc.estimation.state import StateEstimator
from bipm_mpc.macc.fallback import fallback_brake
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.scene import Scene
from bipm_mpc.macc.signals import Command, Mode

TOO_NEAR = "something is too near to measure"
TOO_STEEP = "the hill is too steep for the motor; resume to try again"
LATE_LINE = "a stop line came too late for comfortable braking"
VANISHED = "the lead vanished close ahead, and is taken to be still there; resume if it has gone"

# m/s² by which a plan must break the comfort limits to count as an emergency.
_EMERGENCY_DISCOMFORT = 0.05
_ROLLING_BACK = 0.03  # m/s, beyond the sensor's resolution
_AT_LINE = 2.2  # times the margin before it
_MISSED_FOR = 0.5  # s before a vanished lead is worth a word


class Supervisor:
    """The first line that applies gives the mode.

    DISENGAGED  the driver drives
    FALLBACK    an input, a sensor, a term or the solve has failed
    FOLLOW      the formulation is the paper's, which has no other rules
    HOLD        we are at rest and wait, or roll back; it lasts, through a fallback too, until we can move off
    EMERGENCY   something is too near, the plan breaks a comfort limit, or it would brake too little
    CRUISE      no obstacle limits the plan
    FOLLOW      one does
    """

    def __init__(self, params: SharedParams, state: StateEstimator) -> None:
        self.params, self._state = params, state
        self.reset()

    def reset(self) -> None:
        self._hold: hold.Hold | None = None
        self._is_new = True

    def disengaged(self) -> Command:
        self.reset()
        return Command(0.0, 0.0, Mode.DISENGAGED)

    def pushed(self, command: Command) -> Command:
        """While the driver presses the accelerator there is no brake, and so no hold."""
        self.reset()
        if not command.brake:
            return command
        mode = Mode.FOLLOW if command.mode is Mode.HOLD else command.mode
        return self._with_forces(0.0, 0.0, mode, command.plan, command.reason)

    def fall_back(self, now: float, last: Command | None, reason: str, plan: Plan | None = None) -> Command:
        params, state, last_brake = self.params, self._state, last.brake if last else 0.0
        if state.car.speed_at(now + params.vehicle.braking_time) < 2.0 * params.hold.speed:
            self._hold = self._hold or hold.Hold()
            brake = self._hold.brake(params, state, last_brake)
        else:
            self._hold = None
            brake = fallback_brake(params, now, state, last_brake)
        if state.traffic.is_too_near:
            brake = params.vehicle.max_brake
        return self._with_forces(0.0, brake, Mode.FALLBACK, plan, reason)

    def drive(self, now: float, last: Command | None, scene: Scene, plan: Plan) -> Command:
        params, state = self.params, self._state
        if not plan.solved:
            return self.fall_back(now, last, f"the solve failed: {plan.status}", plan)

        traction, brake = params.vehicle.limited(plan.traction.item(0), plan.brake.item(0))
        if params.formulation == "paper":
            return self._with_forces(traction, brake, Mode.FOLLOW, plan)

        acceleration = (plan.speeds.item(0) - scene.speed) / plan.times.item(0)
        self._hold = self._next_hold(scene, acceleration)
        reason = self._reason(scene)
        if self._hold:
            before = last.brake if last else params.hold.brake * params.vehicle.equivalent_mass
            return Command(0.0, self._hold.brake(params, state, before), Mode.HOLD, 0.0, reason, plan)

        least_brake = self._least_brake(scene, last)
        if brake < least_brake:
            return self._with_forces(0.0, least_brake, Mode.EMERGENCY, plan, reason)
        if plan.discomfort > _EMERGENCY_DISCOMFORT and acceleration < 0.0:
            return Command(traction, brake, Mode.EMERGENCY, acceleration, reason, plan)
        mode = Mode.CRUISE if plan.cruising > 0.5 else Mode.FOLLOW
        return Command(traction, brake, mode, acceleration, reason, plan)

    def _next_hold(self, scene: Scene, planned: float) -> hold.Hold | None:
        params, state, car = self.params, self._state, self._state.car
        lead = state.traffic.lead
        current = hold.Hold() if self._is_new and abs(car.speed) < params.hold.speed else self._hold
        self._is_new = False
        at_line = scene.preview is not None and scene.preview.stop_line < _AT_LINE * params.route.stop_margin
        speed, must_stay = scene.speed, at_line or not car.can_climb or state.traffic.is_too_near
        if current:
            return current if must_stay or not current.should_end(params, state, planned, lead) else None
        rolls_back = car.speed < -_ROLLING_BACK - car.observer.resolution
        stops = must_stay and max(speed, car.speed) < 2.0 * params.hold.speed
        return (
            hold.Hold()
            if rolls_back or stops or hold.should_start(params, state, speed, planned, lead)
            else None
        )

    def _reason(self, scene: Scene) -> str:
        traffic = self._state.traffic
        if traffic.is_too_near:
            return TOO_NEAR
        comfortable = self.params.comfort.deceleration * comfort_factor(self.params, scene.speed)
        if deceleration_for_line(scene) > comfortable:
            return LATE_LINE
        for target in traffic.targets:
            if target.vanished and target.unseen_for > _MISSED_FOR:
                return VANISHED
        return TOO_STEEP if self._hold and not self._state.car.can_climb else ""

    def _least_brake(self, scene: Scene, last: Command | None) -> float:
        """The cases in which a plan would brake too little, or ease off too soon."""
        most, traffic = self.params.vehicle.max_brake, self._state.traffic
        if traffic.is_too_near:
            return most
        least = urgent_brake(self.params, scene)
        closing = any(scene.speed > obstacle.speeds.item(0) for obstacle in scene.obstacles)
        if closing and not self._state.lead_is_new and last is not None and last.mode is Mode.EMERGENCY:
            least = max(least, last.brake)
        return min(least, most)

    def _with_forces(
        self, traction: float, brake: float, mode: Mode, plan: Plan | None, reason: str = ""
    ) -> Command:
        return Command(traction, brake, mode, self._state.car.acceleration_of(traction, brake), reason, plan)

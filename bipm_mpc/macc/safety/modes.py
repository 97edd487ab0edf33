"""Which mode each tick is in, and what it commands. It asks what kind of fault there is, never which."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from bipm_mpc.macc.belief import Belief
from bipm_mpc.macc.comfort import comfort_factor
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.plan import Plan
from bipm_mpc.macc.safety import hold
from bipm_mpc.macc.safety.faults import FAULTS, Reaction
from bipm_mpc.macc.safety.guard import Guard, Ruling
from bipm_mpc.macc.safety.kinematics import (
    PointMass,
    after,
    braking_distance,
    steady_deceleration,
    without_lag,
)
from bipm_mpc.macc.safety.limits import LINE, Limit, Lines, clearance, traffic_limits
from bipm_mpc.macc.signals import Fault, Mode

OVER_THE_LINE = "we are over a closed line; resume to go on"

# m/s² by which a plan must break the comfort limits to count as an emergency.
_DISCOMFORT = 0.05
_WHOLE_BRAKE = 1.0 - 1e-6  # so that a solver's rounding does not decide whether the guard has more to add
_DRIVING = 10.0  # times `hold.speed`: no slip in a hold is as fast
# In shares of `route.stop_margin`: a line's limit, allowing for our odometer, and where a stop is complete.
_BEFORE_LINE, _AT_LINE = 0.25, 2.2
# Braking is urgent from this share of the comfortable on. A lead's braking, which may end, needs more.
_URGENT_SHARE, _FEARED_SHARE = 0.87, 1.15
# Beyond that we ask for more than is needed, in case the brakes are weak: this share for each m/s².
_RESERVE_GROWTH, _MOST_RESERVE = 0.25, 1.35
# Steady braking aims this many clearances behind its cause, so that the guard has nothing to add.
_STEADY_CLEARANCES = 1.35


@dataclass(slots=True)
class Decision:
    """`force` is the traction less brake. `cause` is the source of the limit that an emergency brakes for.

    `planned` is the plan's acceleration, if the force is the plan's.
    """

    mode: Mode
    force: float
    cause: float | None = None
    planned: float | None = None
    overlap: float = 0.0  # the paper's plan may drive and brake at once

    @property
    def forces(self) -> tuple[float, float]:
        """Traction and brake."""
        return max(self.force, 0.0) + self.overlap, max(-self.force, 0.0) + self.overlap


class Supervisor:
    """The first line that applies gives the mode.

    DISENGAGED  the driver drives
    FALLBACK    there is a fault of that kind
    FOLLOW      the formulation is the paper's, which has no other rules
    HOLD        we are at rest and wait, or roll back; it lasts, through a fallback too, until we can move off
    EMERGENCY   the guard acts, braking is urgent, or the plan breaks a comfort limit
    CRUISE      no obstacle limits the plan
    FOLLOW      one does
    """

    def __init__(self) -> None:
        self.guard, self._lines = Guard(), Lines()
        self._limits: list[Limit] = []
        self._hold: hold.Hold | None = None

    def look(self, params: SharedParams, belief: Belief, ours: bool, resume: bool) -> Mapping[Fault, str]:
        """Find this tick's limits, and the faults that only they show. `ours`: we drove the last tick."""
        self._limits = (
            traffic_limits(params, belief, self.guard.clear_times) if belief.ahead.stamp > -math.inf else []
        )
        self._lines.update(params, belief, ours, resume)
        if self._lines.place < math.inf:
            place = self._lines.place - _BEFORE_LINE * params.route.stop_margin
            self._limits.append(Limit(LINE, place, place))
        if not (ours and belief.car.obeys):
            self.guard.start_over()
        if not ours:
            self._hold = hold.Hold() if abs(belief.car.speed) < params.hold.speed else None
        return {Fault.OVER_THE_LINE: OVER_THE_LINE} if self._lines.place < belief.car.place else {}

    def decide(
        self,
        params: SharedParams,
        belief: Belief,
        faults: Collection[Fault],
        plan: Plan | None,
        last: Decision | None,
    ) -> Decision:
        """What to ask of the guard. There is a `plan` unless a fault makes us fall back."""
        car, vehicle = belief.car, params.vehicle
        reactions = [FAULTS[fault].reaction for fault in faults]
        motion = without_lag(car.place_then, car.speed_then, car.acceleration_then, vehicle.brake_lag)
        stands = motion.speed < 2.0 * params.hold.speed
        last_brake = max(-last.force, 0.0) if last else stands * params.hold.brake * vehicle.equivalent_mass
        if plan is None or Reaction.FALL_BACK in reactions:
            self._hold = (self._hold or hold.Hold()) if stands else None
            if Reaction.BRAKE_FULLY in reactions:
                return Decision(Mode.FALLBACK, -vehicle.max_brake)
            if self._hold:
                return Decision(Mode.FALLBACK, -self._hold.brake(params, belief, last_brake))
            return Decision(Mode.FALLBACK, -self._fallback_brake(params, belief, motion, last_brake))

        traction, brake = vehicle.limited(plan.traction.item(0), plan.brake.item(0))
        if params.formulation == "paper":
            return Decision(Mode.FOLLOW, traction - brake, overlap=min(traction, brake))

        if brake > _WHOLE_BRAKE * vehicle.max_brake:
            traction, brake = 0.0, vehicle.max_brake
        planned = (plan.speeds.item(0) - motion.speed) / plan.times.item(0)
        must_stay = bool(reactions) or self._lines.place - motion.place < _AT_LINE * params.route.stop_margin
        is_driving = motion.speed > _DRIVING * params.hold.speed
        if self._hold and (is_driving or (not must_stay and self._hold.should_end(params, belief, planned))):
            self._hold = None
        elif (
            car.rolls_back
            or (must_stay and stands)
            or hold.should_start(params, belief, motion.speed, planned)
        ):
            self._hold = self._hold or hold.Hold()
        if self._hold:
            return Decision(Mode.HOLD, -self._hold.brake(params, belief, last_brake))

        if Reaction.BRAKE_FULLY in reactions:
            return Decision(Mode.EMERGENCY, -vehicle.max_brake)
        urgent, cause = self._urgent_brake(params, belief, motion)
        if brake < urgent:
            return Decision(Mode.EMERGENCY, -urgent, cause)
        if plan.discomfort > _DISCOMFORT and planned < 0.0:
            cause = cause or min(self._limits, key=lambda limit: limit.place).source
            return Decision(Mode.EMERGENCY, traction - brake, cause, planned)
        return Decision(
            Mode.CRUISE if plan.cruising > 0.5 else Mode.FOLLOW, traction - brake, planned=planned
        )

    def check(self, params: SharedParams, belief: Belief, decision: Decision, acts: bool) -> Ruling:
        """Gives the guard the last word on `decision`."""
        verdict = self.guard.check(params, belief, self._limits, decision.force, acts)
        if verdict.cut_by:
            decision.force, decision.planned = verdict.force, None
            if decision.mode not in (Mode.FALLBACK, Mode.HOLD):
                decision.mode, decision.cause = Mode.EMERGENCY, verdict.cut_by.source
        return verdict

    def _fallback_brake(
        self, params: SharedParams, belief: Belief, motion: PointMass, last_brake: float
    ) -> float:
        """Gentle, unless a limit calls for more. With no frame of what is ahead, it does its worst."""
        car, mass = belief.car, params.vehicle.equivalent_mass
        change = mass * params.comfort.jerk * params.tick
        gentle = (mass * params.fallback.deceleration - car.load) / car.brake_gain
        brake = min(max(gentle, last_brake - change), last_brake + change)
        is_blind = belief.now - belief.ahead.stamp > params.fallback.timeout
        for limit in self._limits:
            if is_blind:
                limit = Limit(limit.source, limit.place, limit.place)
            needed = _steady(params, belief, motion, limit, limit.braking)
            if needed > params.fallback.deceleration:
                brake = max(brake, (mass * needed - car.slope_load) / car.brake_gain)
        return min(max(brake, 0.0), params.vehicle.max_brake)

    def _urgent_brake(
        self, params: SharedParams, belief: Belief, motion: PointMass
    ) -> tuple[float, float | None]:
        """The brake that is needed at once, and what for. A plan would ease into it, trusting the brakes."""
        comfortable = params.comfort.deceleration * comfort_factor(params, motion.speed)
        # What lies beyond a gentle stop is not urgent, whatever it does.
        beyond = (
            motion.place + braking_distance(motion.speed, _URGENT_SHARE * comfortable) + clearance(params)
        )
        needed, cause = 0.0, None
        for limit in self._limits:
            if limit.place < beyond and not self._is_passing(belief, motion, limit):
                feared = _steady(params, belief, motion, limit, limit.braking)
                if feared < _FEARED_SHARE * comfortable and limit.braking:
                    feared = _steady(params, belief, motion, limit, 0.0)
                if feared > needed:
                    needed, cause = feared, limit.source
        excess = needed - _URGENT_SHARE * comfortable
        if excess < 0.0:
            return 0.0, cause
        car, vehicle = belief.car, params.vehicle
        force = vehicle.equivalent_mass * needed * min(1.0 + _RESERVE_GROWTH * excess, _MOST_RESERVE)
        return min((force - car.load) / car.brake_gain, vehicle.max_brake), cause

    def _is_passing(self, belief: Belief, motion: PointMass, limit: Limit) -> bool:
        """A line that opens before we reach it, or a target that is in our way only for a while."""
        if limit.source == LINE:
            return (self._lines.opens - belief.now) * motion.speed < self._lines.place - belief.car.place
        return limit.is_passing


def without_brake(params: SharedParams, belief: Belief, decision: Decision) -> Decision:
    """Under the driver's accelerator. On a climb, traction takes over from a hold, lest we roll back."""
    if decision.mode is not Mode.HOLD:
        return Decision(decision.mode, max(decision.force, 0.0))
    return Decision(Mode.FOLLOW, min(max(belief.car.slope_load, 0.0), params.vehicle.traction_limit(0.0)))


def _steady(params: SharedParams, belief: Belief, motion: PointMass, limit: Limit, braking: float) -> float:
    """The steady deceleration that keeps us behind the limit's source, if that goes on braking so."""
    delay = belief.now + params.vehicle.braking_time - belief.ahead.stamp
    rear, speed = (
        after(PointMass(limit.rear, limit.speed), -braking, delay) if limit.speed else (limit.rear, 0.0)
    )
    spare = (
        _BEFORE_LINE * params.route.stop_margin
        if limit.source == LINE
        else (_STEADY_CLEARANCES - 1.0) * clearance(params)
    )
    room = rear - motion.place
    return steady_deceleration(max(room - spare, room / 2.0), motion.speed, speed, braking)

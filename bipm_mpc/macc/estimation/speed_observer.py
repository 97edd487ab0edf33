"""Makes our speed, the slope and the brakes' gain out of a wheel speed and the forces."""

import math
from typing import NamedTuple

from bipm_mpc.macc.estimation.actuator import Forces
from bipm_mpc.macc.estimation.direction import Direction
from bipm_mpc.macc.estimation.ego_filter import EgoFilter
from bipm_mpc.macc.estimation.wheel import WheelSensor
from bipm_mpc.macc.estimation.wheel_check import STUCK, WheelCheck
from bipm_mpc.macc.parameters import SharedParams

_SENSOR_VARIANCE, _SEEN_SPEED_VARIANCE = 0.05**2, 0.1**2
# A speed this far from the prediction is a new start, not evidence of a force.
_RESTART_SURPRISE = 2.0
# The gain is learnt only from firm braking that does slow the car. The rest is the slope's, or disobedience.
_FIRM_BRAKING, _SLOWING = 1.5, -0.7
_STEEP = 1.0  # m/s²
# A car that moves when the model has it held, or that rolls back, may be on quite another slope.
_SURPRISING_SLOPE_VARIANCE = 1.0
_UNSEEN_SLIP = 1.0  # s
# A car that should have gained this speed, and reads none, may hang on a climb. So we pull a little harder.
_OVERDUE, _TRIAL_SLOPE, _TRIAL_RATE = 2.0, 0.6, 1.0


class Known(NamedTuple):
    """Whether the forces are ours, what we see bears our speed out, and the brake has just let go.

    `withheld` is a force that was commanded, and that a frozen report would not show.
    """

    ours: bool
    witness: bool
    setting_off: bool
    seen_speed: float | None
    set_speed: float
    withheld: float


class SpeedObserver:
    """`gained` adds up the changes of speed that the forces foretold."""

    def __init__(self) -> None:
        self.filter, self.wheel, self.check = EgoFilter(), WheelSensor(), WheelCheck()
        self.direction: Direction | None = None
        self._at_rest, self.gained = False, 0.0

    @property
    def resolution(self) -> float:
        """A speed under this cannot be told from rest."""
        return 0.005 + 3.0 * self.wheel.noise

    def start(self, reading: float) -> None:
        self.wheel.update(reading, 0.0)
        self.filter.v, self._at_rest, self.direction = reading, abs(reading) < self.resolution, None
        self.check.forget(0.0, self.filter.a)

    def update(
        self, params: SharedParams, step: float, reading: float, grade: float, forces: Forces, known: Known
    ) -> None:
        """`forces` are nominal: the brake is as commanded or reported."""
        state, wheel, car = self.filter, self.wheel, params.vehicle
        traction, brake = min(forces[0], car.traction_limit(state.v)), state.g * forces[1]
        mass = car.equivalent_mass
        by_forces = (traction - brake + known.withheld - car.resistance(state.v, grade)) / mass
        before, state.v = state.v, car.speed_after(step, state.v, traction, brake, grade, -state.a * mass)
        self.gained += state.v - before
        wheel.update(reading, step)
        wheel.is_signed |= params.estimator.signed_speed
        if self._is_faulty(params, step, by_forces, known):
            return
        was_at_rest, self._at_rest = self._at_rest, abs(reading) < self.resolution
        # Near its floor, a noisy sensor flickers between the speed and a 0 that only means "less".
        may_be_blind = was_at_rest or not reading
        reckoned_at_most = max(wheel.floor, _RESTART_SURPRISE if may_be_blind else params.hold.speed)
        if not self._at_rest or abs(state.v) >= reckoned_at_most:
            rolling = car.resistance(0.0)
            push, friction = traction - car.resistance(0.0, grade) + rolling, brake + rolling
            measured = self._signed(step, was_at_rest, push / mass, friction / mass)
            self._take_motion(params, step, measured, forces[1] / mass, was_at_rest, known)
        elif traction > brake and self._is_seen_under_floor(known):
            state.spread(step, params.estimator.force_time, 0.0)
            state.correct(known.seen_speed or 0.0, _SEEN_SPEED_VARIANCE)
            self.check.forget(by_forces, state.a)
            self.check.unseen = max(state.v, 0.0)
        else:
            self._rest(step, reading)

    def resume(self) -> None:
        if self.check.fault and self.check.agrees(self.wheel, self.filter.v):
            self.check.forget(0.0, self.filter.a)

    def _is_faulty(self, params: SharedParams, step: float, by_forces: float, known: Known) -> bool:
        state, check, was_faulty = self.filter, self.check, bool(self.check.fault)
        if not known.ours or step > 2.0 * params.fallback.timeout:
            check.forget(by_forces, state.a)
            return False
        seen_to_move = (known.seen_speed or 0.0) > 1.5 * self.wheel.floor + 0.5
        check.update(self.wheel, step, state.v, by_forces, state.a, 0.0 if seen_to_move else known.set_speed)
        if check.fault == STUCK and known.witness and not was_faulty and not self.wheel.repeats.is_incredible:
            check.forget(by_forces, state.a)  # the speed really is constant, and we are not obeyed
        elif check.fault and not was_faulty:
            state.v, state.a = self.wheel.reading + check.unseen, check.slope
        elif was_faulty and not check.fault:
            state.v = self.wheel.reading
        return bool(check.fault)

    def _take_motion(
        self,
        params: SharedParams,
        step: float,
        measured: float,
        braking: float,
        was_at_rest: bool,
        known: Known,
    ) -> None:
        state, wheel = self.filter, self.wheel
        slips = measured < -self.resolution or (state.v == 0.0 and wheel.change > self.resolution)
        lost = abs(measured - state.v) > _RESTART_SURPRISE or step > 2.0 * params.fallback.timeout
        was_blind = was_at_rest and self._has_floor
        if lost or (was_blind and not slips) or self._would_mislead(measured, known):
            state.v = measured
        else:
            firm = braking > _FIRM_BRAKING and wheel.acceleration < _SLOWING and measured > 1.0 and known.ours
            # A steep hill has come on quickly, and may go on growing so.
            force_time = params.estimator.force_time / min(max(abs(state.a) / _STEEP, 1.0), 2.0)
            state.spread(step, force_time, braking if firm else 0.0)
            if slips and abs(measured - state.v) > self.resolution:
                # A slip that comes out from under the floor has taken more than a step to grow.
                state.admit_slope(_UNSEEN_SLIP if was_blind else step, _SURPRISING_SLOPE_VARIANCE)
        state.correct(measured, max(_SENSOR_VARIANCE, wheel.noise**2, wheel.quantum**2 / 6.0))

    def _would_mislead(self, measured: float, known: Known) -> bool:
        """On setting off, a brake that lets go late passes for a climb, and rolling back for a descent."""
        may_roll_back = self.direction is not None and self.direction.is_in_doubt and measured > self.filter.v
        return may_roll_back or (known.setting_off and measured > 0.0)

    @property
    def _has_floor(self) -> bool:
        return self.wheel.floor > 4.0 * self.resolution

    def _is_seen_under_floor(self, known: Known) -> bool:
        blind = self._has_floor and not self.wheel.reading
        return blind and known.seen_speed is not None and abs(known.seen_speed) < self.wheel.floor

    def _rest(self, step: float, reading: float) -> None:
        """Under the sensor's floor only the forces tell the speed. Nothing is learnt, so nothing winds up."""
        state, floor = self.filter, self.wheel.floor
        state.v = min(max(state.v, -floor), floor) if not reading else state.v and reading
        state.rest(step)
        state.vv = min(state.vv, _SENSOR_VARIANCE)
        if self.direction is not None and not self.direction.is_proven:
            state.aa = max(state.aa, (2.0 * state.a) ** 2)  # the slope may be the other way round
        if self.check.unseen > _OVERDUE:
            state.a = max(state.a - _TRIAL_RATE * step, min(self.check.slope - _TRIAL_SLOPE, state.a))
        self.direction = None

    def _signed(self, step: float, was_at_rest: bool, push: float, friction: float) -> float:
        state, wheel = self.filter, self.wheel
        if wheel.is_signed or wheel.reading < 0.0:
            self.direction = None
            return wheel.reading
        variance = wheel.noise**2 + 0.01**2 + wheel.quantum**2 / 12.0
        was_negative = wheel.reading - wheel.change < 0.0
        was_forward = self.direction is None or (self.direction.is_settled and self.direction.sign > 0.0)
        if was_at_rest or was_negative or (was_forward and state.v < 0.0):
            # A rollback that the slope foretells, as when a climb stalls the car, needs no other slope.
            doubt = state.aa + (0.0 if state.v < 0.0 else _SURPRISING_SLOPE_VARIANCE)
            self.direction = Direction(wheel.reading, state.a, doubt, variance)
        elif self.direction is not None and not self.direction.is_settled:
            before = self.direction.sign
            self.direction.update(step, wheel.reading, variance, push, friction)
            if self.direction.sign != before:
                state.v, state.a = math.copysign(wheel.reading, self.direction.sign), self.direction.slope
        return wheel.reading * (self.direction.sign if self.direction else 1.0)

"""Gives the wheel's readings to the filter, and holds back those that would teach it a false slope."""

import math
from typing import NamedTuple

from bipm_mpc.macc.estimation.actuator import Forces
from bipm_mpc.macc.estimation.speed_filter import Direction, SpeedFilter
from bipm_mpc.macc.estimation.wheel import Wheel
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.solvers.jit.structs import struct


class Interval(NamedTuple):
    """The time since the last reading: its length, grade and mean forces, and whether we drove.

    `commanded` are our commands' forces, and `earlier_brake` is the commanded brake of a moment before.
    """

    step: float
    grade: float
    forces: Forces
    commanded: Forces
    earlier_brake: float
    ours: bool
    obeys: bool
    usual_slope: float = 0.0  # the last that was steady while we drove


@struct
class SpeedObserver:
    """`acceleration` is the car's own, whatever the forces. It `slips` if it moves and does not slow."""

    params: SharedParams
    limits: Thresholds
    wheel: Wheel
    filter: SpeedFilter
    acceleration: float
    lagging_speed: float
    last_slope: float  # when the reading last changed
    slips: bool
    _direction: Direction
    _released_for: float  # since our traction overtook our brake
    _unpaused_for: float

    def __init__(self, params: SharedParams, limits: Thresholds) -> None:
        self.params, self.limits, self.wheel = params, limits, Wheel(limits)
        self.filter = SpeedFilter(limits.first_slope**2, limits.gain_deviation**2, limits.speed_deviation**2)
        self._direction, self._unpaused_for = Direction(), math.inf

    def start(self, reading: float) -> None:
        self.wheel.update(reading, self.params.tick, 0.0, self.limits.top_speed, self.params, self.limits)
        self.filter.restart(reading, self.limits)
        self.lagging_speed = reading

    def update(self, reading: float, interval: Interval, unseen: float) -> bool:
        """Returns whether the reading is believed. The forces may add `unseen` before a repeat is stale."""
        car, motion, wheel, step = self.params.vehicle, self.filter, self.wheel, interval.step
        was_at_rest, (traction, brake) = not wheel.check.value, interval.commanded
        driving = min(traction, car.traction_limit(motion.v))
        net = driving - motion.g * brake - car.resistance(motion.v, interval.grade)
        expected = net / car.equivalent_mass + self.last_slope if interval.ours else math.nan
        wheel.update(reading, step, expected, unseen, self.params, self.limits)
        motion.advance(step, interval.forces, interval.grade, car)
        self._released_for = 0.0 if brake >= traction else self._released_for + step
        self._unpaused_for = 0.0 if step > 2.0 * self.params.fallback.timeout else self._unpaused_for + step
        if interval.ours and wheel.is_faulty:
            if wheel.check.stale_for == step:  # the filter has been misled since the reading last changed
                # A vehicle that takes a speed has gone no faster than we asked, and would leap to more.
                gained = 0.0 if car.takes_speed else wheel.check.unexplained
                motion.v, motion.a = reading + gained, self.last_slope
            elif step > self.limits.clock_jump and car.takes_speed:
                # If it did slow in the pause, we must not ask for the old speed.
                motion.v = min(motion.v, reading)
            return False

        self.slips = abs(wheel.check.value) >= abs(wheel.check.value - wheel.check.change) > 0.0
        if abs(reading) <= wheel.resolution:
            self._rest(reading, interval)
        else:
            self._move(self._signed(reading, interval, was_at_rest), interval, was_at_rest)
        if wheel.check.change:
            self.last_slope = motion.a
        self._follow_acceleration(step)
        return True

    def _rest(self, reading: float, interval: Interval) -> None:
        """Under the floor only the forces tell the speed. Little is learnt, lest a car's hold wind us up."""
        motion, limits, floor = self.filter, self.limits, self.wheel.floor * interval.ours
        motion.restart(reading if reading and motion.v else min(max(motion.v, -floor), floor), limits)
        if self.wheel.check.unexplained > limits.slow:
            # A sudden descent that does not move us may have been a gate that braked less than we asked.
            slope = min(self.last_slope, max(interval.usual_slope, 0.0))
            rate = limits.hill_rate + max(motion.a - slope, 0.0) / limits.release_time
            motion.a = max(motion.a - rate * interval.step, slope - limits.hidden_climb)
        self._direction.is_open = False

    def _move(self, measured: float, interval: Interval, was_at_rest: bool) -> None:
        params, limits, motion, wheel, step = self.params, self.limits, self.filter, self.wheel, interval.step
        innovation = measured - motion.v
        # A car that moves when the model has it held, or that rolls back, may be on quite another slope.
        slips = measured < 0.0 or (not motion.v and wheel.check.change > wheel.resolution)
        was_blind = was_at_rest and wheel.floor > 4.0 * wheel.resolution
        # After a pause, a watchdog's brake may still be on its way out.
        is_lost = abs(innovation) > limits.slow or self._unpaused_for <= 1.5 * params.vehicle.reaction
        if is_lost or (was_blind and not slips) or self._would_mislead(measured):
            motion.restart(measured, limits)
            return

        # A steep hill has come on quickly, and may go on growing so.
        force_time = params.estimator.force_time / min(max(abs(motion.a) / limits.unknown_slope, 1.0), 2.0)
        motion.spread(step, force_time, self._telling_braking(measured, interval), limits)
        # So may one that surges: the climb has ended, or was someone's braking.
        noise = wheel.resolution + wheel.step_size + limits.least_surge
        surges = self._released_for > 0.0 and min(innovation, -step * motion.a) > noise
        flicker = wheel.resolution + min(wheel.check.finest, limits.coarsest_speed_step)  # even at rest
        if surges or (slips and abs(innovation) > flicker):
            # A slip that comes out from under the floor has taken more than a step to grow.
            motion.admit_slope(1.0 if was_blind else step, limits.unknown_slope**2)
        motion.correct(measured, max(wheel.variance, limits.speed_deviation**2), limits)

    def _telling_braking(self, speed: float, interval: Interval) -> float:
        """The braking that the gain is learnt from: our own, firm and steady, while it does slow the car.

        While a brake still builds up, an error in its timing would pass for a weak one.
        """
        limits, mass = self.limits, self.params.vehicle.equivalent_mass
        braking, earlier = interval.forces[1] / mass, interval.earlier_brake / mass
        is_firm = limits.firm_braking < min(braking, earlier) and braking < earlier + limits.steady_braking
        slows = self.acceleration < -limits.answer and speed > limits.highest_floor
        return braking if is_firm and slows and interval.ours and interval.obeys else 0.0

    def _signed(self, reading: float, interval: Interval, was_at_rest: bool) -> float:
        motion, limits, direction = self.filter, self.limits, self._direction
        is_signed = self.wheel.has_been_negative or self.params.estimator.signed_speed or reading < 0.0
        is_proven = direction.is_open and direction.backward_odds < -2.0 * limits.convincing
        # A rollback shows soon. Later, a motor at its limit would pass for one.
        is_too_fast = reading > (limits.crawl if motion.v < 0.0 else limits.slow)
        if is_signed or is_proven or not interval.ours or is_too_fast:
            direction.is_open = False
        elif not direction.is_open or direction.sign > 0.0 > motion.v:
            direction.is_open = False
            if was_at_rest or motion.v < 0.0:
                direction.open(motion, reading, limits)
        elif interval.step > limits.clock_jump:
            direction.open(motion, reading, limits)  # neither way can have foretold a pause
        else:
            before, variance = direction.sign, 2.0 * self.wheel.variance + (limits.speed_deviation / 5.0) ** 2
            direction.update(
                interval.step, reading, variance, interval.forces, interval.grade, self.params.vehicle, limits
            )
            if direction.sign != before:
                motion.v, motion.a = direction.sign * reading, direction.likelier.a
            return direction.sign * reading
        return reading

    def _would_mislead(self, measured: float) -> bool:
        """On setting off, rolling back passes for a descent, and a brake that lets go late for a climb."""
        limits, direction = self.limits, self._direction
        if direction.is_open and direction.sign < 0.0:
            return True  # that rests on a guess, and has its slope already
        is_stopping = not self._released_for and measured < 2.0 * self.params.hold.speed
        if is_stopping and self.params.vehicle.takes_speed:
            return True  # told a speed of 0, it brakes in its own way
        if measured > self.filter.v:
            return direction.is_open and direction.is_undecided(limits)
        return 0.0 < measured < limits.highest_floor and 0.0 < self._released_for < limits.release_time

    def _follow_acceleration(self, step: float) -> None:
        """With about the lag that the filter's slope has."""
        quickness = min(2.0 * step / self.params.estimator.force_time, 0.5)
        error = self.filter.v - self.lagging_speed - step * self.acceleration
        self.lagging_speed += step * self.acceleration + 1.4 * quickness * error
        self.acceleration += quickness**2 / step * error

"""Our car's motion, now and under the commands that are on their way, and the forces that the model lacks."""

import math

from bipm_mpc.macc.belief import OwnCar
from bipm_mpc.macc.estimation.actuator import ActuatorModel, Forces
from bipm_mpc.macc.estimation.obedience import Obedience
from bipm_mpc.macc.estimation.odometer import Odometer
from bipm_mpc.macc.estimation.screen import EgoReading
from bipm_mpc.macc.estimation.signal_check import SignalCheck
from bipm_mpc.macc.estimation.speed_filter import Direction, SpeedFilter
from bipm_mpc.macc.estimation.wheel import Wheel
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.signals import Fault
from bipm_mpc.macc.thresholds import Thresholds

JUMPED = "ego speed jumped"
STUCK = "ego speed is stuck: the wheel speed does not answer the forces"
DEAD = "ego speed stays at 0 under traction: the wheel speed is dead, or the car is held"
TOO_STEEP = "the hill is too steep for the motor; resume to try again"


class EgoEstimator:
    """`disturbance` is the unknown force that we act on, positive when it holds the car back."""

    def __init__(self, params: SharedParams, limits: Thresholds) -> None:
        self._params, self._vehicle, self._limits = params, params.vehicle, limits
        self.grade = self.disturbance = 0.0
        self.stamp: float | None = None
        self.odometer = Odometer(0.0, 0.0)
        self.wheel, self._reports = Wheel(limits), SignalCheck()
        self._filter = SpeedFilter(limits.first_slope**2, limits.gain_deviation**2, limits.speed_deviation**2)
        self._actuator, self._obedience = ActuatorModel(params.vehicle), Obedience(0.0)
        self._direction: Direction | None = None
        self._reported: Forces | None = None
        self._commanded = self._slips = False
        # The car's own acceleration and speed, with the filter's lag. And the slope when the reading last
        # changed.
        self._acceleration = self._lagging_speed = self._last_slope = self._driven_for = 0.0

    def configure(self, params: SharedParams, limits: Thresholds) -> None:
        """Change the model. The estimate takes up the difference, so that the command does not jump."""
        force = self.resistance(self.speed)
        self._params, self._vehicle, self._actuator.vehicle = params, params.vehicle, params.vehicle
        self._limits = limits
        if self.stamp is not None and force != self.resistance(self.speed):
            self._set_disturbance(self.disturbance + force - self.resistance(self.speed))

    @property
    def speed(self) -> float:
        """At the last message's stamp."""
        return self._filter.v

    @property
    def brake_gain(self) -> float:
        return self._filter.g if self._params.estimator.force_limit else 1.0

    def resistance(self, speed: float) -> float:
        """The force that holds this forward speed here."""
        return self._vehicle.resistance(speed, self.grade) + self.disturbance

    def faults(self) -> dict[Fault, str]:
        wheel = self.wheel
        if wheel.jump:
            return {Fault.SPEED_JUMPED: JUMPED}
        if wheel.check.stale_for > self._params.fallback.timeout:
            return {Fault.SPEED_STUCK: STUCK if wheel.check.value else DEAD}
        if self.speed < self._limits.slow and self.resistance(0.0) >= self._vehicle.traction_limit(0.0):
            return {Fault.TOO_STEEP: TOO_STEEP}
        return {}

    def update(self, ego: EgoReading, ours: bool, unseen: float) -> None:
        """Take in a new message. Unless the driving is `ours`, the forces are known only if reported.

        `unseen` is the speed that the forces may add before a reading that repeats is stale.
        """
        vehicle, motion, wheel = self._vehicle, self._filter, self.wheel
        grade = self.grade if ego.grade is None else ego.grade * vehicle.feels_grade
        if self.stamp is None:
            self._start(ego, grade)
            return
        step, mass = ego.stamp - self.stamp, vehicle.equivalent_mass
        commanded = self._actuator.mean_forces(self.stamp, ego.stamp)
        reported = self._take_report(ego, step)
        forces = reported or commanded
        if reported and ours and commanded[1] / 4.0 < reported[1] < 2.0 * commanded[1]:
            forces = reported[0], commanded[1]  # the brakes answer us, and their gain is that of a command
        self._note_grade(grade)

        was_at_rest = abs(wheel.check.value) <= wheel.resolution
        pushing = min(commanded[0], vehicle.traction_limit(motion.v)) - motion.g * commanded[1]
        expected = ours * ((pushing - vehicle.resistance(motion.v, grade)) / mass + self._last_slope)
        wheel.update(ego.speed, step, expected, unseen, self._params, self._limits)
        motion.advance(step, forces, grade, vehicle)
        if not (ours and (wheel.jump or wheel.check.is_stale)):
            self._correct(ego, step, forces, was_at_rest, ours)
            self._believe(step, ours or reported is not None, ours and reported is None)
        elif wheel.check.stale_for == step:  # the filter has been misled since the reading last changed
            motion.v, motion.a = ego.speed + wheel.check.unexplained, self._last_slope
            self._set_disturbance(-motion.a * mass)
        if wheel.check.change:
            self._last_slope = motion.a
        self.stamp = ego.stamp
        self.odometer.add(ego.stamp, motion.v)

    def reckon(self, stamp: float) -> None:
        """Go on by the commands alone, while no speed comes."""
        if self.stamp is not None and stamp > self.stamp:
            self._filter.v, self.stamp = self._speed_at(stamp), stamp
            self.odometer.add(stamp, self.speed)

    def command(self, now: float, force: float) -> None:
        if not self._commanded and self.stamp is None:
            self._actuator.settle(now, force)
        self._actuator.command(now, force)
        self._commanded = True

    def resume(self) -> None:
        """At rest, try the sensor and the hill again."""
        if abs(self.speed) < self._params.hold.speed:
            self.wheel.jump = 0.0
            self.wheel.check.forgive()
            self._set_disturbance(
                min(
                    self.disturbance,
                    0.9 * self._vehicle.traction_limit(0.0) - self._vehicle.resistance(0.0, self.grade),
                )
            )

    def take_over(self, now: float) -> float:
        """From now on the commands are ours.

        Returns the force that they begin at: what explains the motion.
        """
        params, mass = self._params, self._vehicle.equivalent_mass
        if abs(self.speed) < params.hold.speed:
            force = -params.hold.brake * mass
        else:
            wished = min(max(self._acceleration, -params.comfort.deceleration), params.comfort.acceleration)
            force = self.resistance(self.speed) + mass * wished
        self._actuator.settle(now, force)
        self._set_disturbance(self.disturbance)
        return force

    def own_car(self, now: float, ours: bool) -> OwnCar:
        """Unless the driving is `ours`, the car is taken to keep its acceleration."""
        vehicle, wheel, gain = self._vehicle, self.wheel, self.brake_gain
        speed, place = self.motion_at(now)
        acts_at = now + vehicle.actuator_delay
        if ours:
            speed_then, place_then = self.motion_at(acts_at)
            load, (traction, brake) = self.resistance(max(speed_then, 0.0)), self._actuator.at(acts_at)[0]
            acceleration = (traction - gain * brake - load) / vehicle.equivalent_mass
        else:
            speed_then, acceleration = speed + vehicle.actuator_delay * self._acceleration, self._acceleration
            place_then, load = place + vehicle.actuator_delay * speed, self.resistance(max(speed, 0.0))
        return OwnCar(
            speed,
            place,
            max(speed_then, 0.0),
            place_then,
            acceleration,
            load,
            self.resistance(0.0),
            gain,
            0.0 if wheel.check.value else wheel.check.unexplained,
            self.speed < -wheel.resolution - self._limits.speed_deviation / 2.0,
            self._slips,
            self._obedience.obeys,
        )

    def motion_at(self, time: float) -> tuple[float, float]:
        """The speed, and the odometer's reading."""
        if self.stamp is None or time <= self.stamp:
            return self.odometer.at(time)
        speed = self._speed_at(time)
        return speed, self.odometer.ahead(time, speed)

    def _speed_at(self, time: float) -> float:
        assert self.stamp is not None
        traction, brake = self._actuator.mean_forces(self.stamp, time)
        forces = traction, self.brake_gain * brake
        return self._vehicle.speed_after(time - self.stamp, self.speed, *forces, self.grade, self.disturbance)

    def _start(self, ego: EgoReading, grade: float) -> None:
        self.stamp, self.grade, self._lagging_speed = ego.stamp, grade, ego.speed
        self.wheel.update(ego.speed, self._params.tick, 0.0, math.inf, self._params, self._limits)
        self._filter.restart(ego.speed, self._limits)
        self.odometer = Odometer(ego.stamp, ego.speed)
        if not self._commanded:
            holding = -self._params.hold.brake * self._vehicle.equivalent_mass
            guessed = self.resistance(ego.speed) if ego.speed > self._params.hold.speed else holding
            self._actuator.settle(ego.stamp, _net(ego.forces) if ego.forces else guessed)

    def _take_report(self, ego: EgoReading, step: float) -> Forces | None:
        """The reported forces over the step, unless they stand still while the acceleration does not."""
        before, self._reported = self._reported or ego.forces, ego.forces
        if ego.forces is None or before is None:
            return None
        jerk = (ego.speed - self._lagging_speed) / self._params.estimator.force_time**2
        self._reports.update(
            _net(ego.forces), step, jerk, self._limits.unseen_acceleration, False, self._limits
        )
        if self._reports.is_stale:
            return None
        return (before[0] + ego.forces[0]) / 2.0, (before[1] + ego.forces[1]) / 2.0

    def _note_grade(self, grade: float) -> None:
        """The disturbance may have stood for a slope that we are now told of, or the other way round."""
        if bool(grade) != bool(self.grade):
            change = self._vehicle.resistance(0.0, grade) - self._vehicle.resistance(0.0, self.grade)
            learnt = min(max(self.disturbance, min(change, 0.0)), max(change, 0.0))
            self._set_disturbance(self.disturbance - learnt)
        self.grade = grade

    def _correct(self, ego: EgoReading, step: float, forces: Forces, was_at_rest: bool, ours: bool) -> None:
        params, limits, motion, wheel = self._params, self._limits, self._filter, self.wheel
        reading, mass = ego.speed, self._vehicle.equivalent_mass
        self._slips = not was_at_rest and abs(reading) >= abs(reading - wheel.check.change) > wheel.resolution
        if abs(reading) <= wheel.resolution:
            self._rest(step, reading, ours)
            return
        variance = max(wheel.deviation**2, wheel.step_size**2 / 6.0)
        measured = self._signed(step, reading, variance, forces, was_at_rest, ours)
        slips = measured < 0.0 or (not motion.v and wheel.check.change > wheel.resolution)
        was_blind = was_at_rest and wheel.floor > 4.0 * wheel.resolution
        is_lost = abs(measured - motion.v) > limits.slow or step > 2.0 * params.fallback.timeout
        if is_lost or (was_blind and not slips) or self._would_mislead(ego, measured, forces):
            motion.restart(measured, limits)
            return
        # While the brake still builds up, an error in its timing would pass for a weak one.
        braking, earlier = (
            forces[1] / mass,
            self._actuator.at(ego.stamp - limits.release_time / 2.0)[0][1] / mass,
        )
        is_firm = limits.firm_braking < braking < earlier + limits.steady_braking
        is_firm = (
            is_firm
            and ours
            and self._obedience.obeys
            and self._acceleration < -limits.answer
            and measured > limits.highest_floor
        )
        # A steep hill has come on quickly, and may go on growing so.
        force_time = params.estimator.force_time / min(max(abs(motion.a) / limits.unknown_slope, 1.0), 2.0)
        motion.spread(step, force_time, braking if is_firm else 0.0, limits)
        surges = (
            forces[0] > forces[1]
            and min(measured - motion.v, -step * motion.a) > wheel.resolution + limits.speed_deviation
        )
        if surges or (slips and abs(measured - motion.v) > wheel.resolution):
            # A slip that comes out from under the floor has taken more than a step to grow.
            motion.admit_slope(1.0 if was_blind else step, limits.unknown_slope**2)
        motion.correct(measured, max(variance, limits.speed_deviation**2), limits)

    def _rest(self, step: float, reading: float, ours: bool) -> None:
        """Under the floor only the forces tell the speed.

        Little is learnt, so a car's own hold winds nothing up.
        """
        motion, limits, floor = self._filter, self._limits, self.wheel.floor
        motion.restart(motion.v and reading if reading else ours * min(max(motion.v, -floor), floor), limits)
        if self.wheel.check.unexplained > limits.slow:
            motion.a = max(
                motion.a - limits.hill_rate * step, min(self._last_slope - limits.hidden_climb, motion.a)
            )
        self._direction = None

    def _signed(
        self, step: float, reading: float, variance: float, forces: Forces, was_at_rest: bool, ours: bool
    ) -> float:
        motion, limits, direction = self._filter, self._limits, self._direction
        is_signed = self.wheel.has_been_negative or self._params.estimator.signed_speed or reading < 0.0
        if is_signed or not ours or reading > limits.crawl:
            self._direction = None
        elif direction is None or (direction.sign > 0.0 > motion.v):
            self._direction = Direction(motion, reading, limits) if was_at_rest or motion.v < 0.0 else None
        else:
            before, variance = direction.sign, variance + (limits.speed_deviation / 5.0) ** 2
            direction.update(step, reading, variance, forces, self.grade, self._vehicle, limits)
            if direction.sign != before:
                motion.v, motion.a = direction.sign * reading, direction.ways[direction.sign].a
            return direction.sign * reading
        return reading

    def _would_mislead(self, ego: EgoReading, measured: float, forces: Forces) -> bool:
        """On setting off, a brake that lets go late passes for a climb, and rolling back for a descent."""
        limits, direction = self._limits, self._direction
        if measured > self._filter.v:
            in_doubt = direction is not None and abs(direction.backward_odds) < limits.convincing
            return in_doubt and direction is not None and direction.age < 2.0 * limits.release_time
        if not 0.0 < measured < limits.highest_floor or forces[0] <= forces[1]:
            return False
        return _net(self._actuator.at(ego.stamp - limits.release_time)[0]) < 0.0

    def _believe(self, step: float, knows_forces: bool, by_commands: bool) -> None:
        motion, limits, rules = self._filter, self._limits, self._params.estimator
        mass, quickness = self._vehicle.equivalent_mass, min(2.0 * step / rules.force_time, 0.5)
        error = motion.v - self._lagging_speed - step * self._acceleration
        self._lagging_speed += step * self._acceleration + 1.4 * quickness * error
        self._acceleration += quickness**2 / step * error
        self._driven_for = self._driven_for + step if by_commands else 0.0
        if not knows_forces:
            self.disturbance *= math.exp(-abs(motion.v) * step / limits.hill_length)
        elif not self._obedience.obeys and motion.v < self._params.hold.speed:
            self._set_disturbance(self.disturbance)
        elif rules.force_limit:
            speed = motion.v if self._driven_for > rules.force_time else 0.0  # we may have begun on a hill
            self._obedience.update(step, motion.a, self._acceleration, speed, rules.force_limit, limits)
            most = 2.0 * self._vehicle.max_traction
            self.disturbance = min(max(-self._obedience.slope * mass, -self._vehicle.max_brake), most)

    def _set_disturbance(self, force: float) -> None:
        self.disturbance = force
        self._filter.a = self._last_slope = -force / self._vehicle.equivalent_mass
        self._obedience = Obedience(self._filter.a)


def _net(forces: Forces) -> float:
    return forces[0] - forces[1]

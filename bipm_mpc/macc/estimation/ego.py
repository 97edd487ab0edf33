"""Our car's motion, now and under the commands that are on their way, and the forces that the model lacks."""

import math

from bipm_mpc.macc.belief import OwnCar
from bipm_mpc.macc.estimation.actuator import ActuatorModel, Forces
from bipm_mpc.macc.estimation.obedience import Obedience
from bipm_mpc.macc.estimation.odometer import Odometer
from bipm_mpc.macc.estimation.screen import UNKNOWN_FORCES, EgoReading
from bipm_mpc.macc.estimation.signal_check import SignalCheck
from bipm_mpc.macc.estimation.speed_filter import SpeedFilter
from bipm_mpc.macc.estimation.speed_observer import Interval, SpeedObserver
from bipm_mpc.macc.estimation.wheel import Wheel
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.signals import Fault
from bipm_mpc.macc.thresholds import Thresholds
from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.solvers.jit.entries import entry
from bipm_mpc.solvers.jit.structs import blank, struct

JUMPED = "ego speed jumped"
STUCK = "ego speed is stuck: the wheel speed does not answer the forces"
DEAD = "ego speed stays at 0 under traction: the wheel speed is dead, or the car is held"
TOO_STEEP = "the hill is too steep for the motor, or the car is held back; resume to try again"


@struct
class EgoEstimator:
    """`disturbance` is the unknown force that we act on, positive when it holds the car back.

    `stamp` is the last message's, and minus infinity before the first. `own` is as `look_ahead` left it.
    """

    stamp: float
    grade: float
    disturbance: float
    own: OwnCar
    odometer: Odometer
    wheel: Wheel
    _params: SharedParams
    _vehicle: VehicleModel
    _limits: Thresholds
    _observer: SpeedObserver
    _filter: SpeedFilter
    _actuator: ActuatorModel
    _obedience: Obedience
    _reports: SignalCheck
    _reported_traction: float
    _reported_brake: float
    _driven_for: float

    def __init__(self, params: SharedParams, limits: Thresholds) -> None:
        self._params, self._vehicle, self._limits = params, params.vehicle, limits
        self.stamp, self.own, self.odometer = -math.inf, blank(OwnCar), Odometer(0.0, 0.0)
        self._observer, self._reports = SpeedObserver(params, limits), SignalCheck()
        self.wheel, self._filter = self._observer.wheel, self._observer.filter
        self._actuator, self._obedience = ActuatorModel(params.vehicle), Obedience(0.0)
        self._reported_traction, self._reported_brake = UNKNOWN_FORCES

    def configure(self, params: SharedParams, limits: Thresholds) -> None:
        """Change the model. The estimate takes up the difference, so that the command does not jump."""
        force = self.resistance(self.speed)
        self._params, self._vehicle, self._actuator.vehicle = params, params.vehicle, params.vehicle
        self._limits = self._observer.limits = limits
        self._observer.params = params
        if self.has_started and force != self.resistance(self.speed):
            self._set_disturbance(self.disturbance + force - self.resistance(self.speed))

    @property
    def has_started(self) -> bool:
        return self.stamp > -math.inf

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
        grade = self.grade if math.isnan(ego.grade) else ego.grade * self._vehicle.feels_grade
        if not self.has_started:
            self._start(ego, grade)
            return
        self._note_grade(grade)
        step, commanded = ego.stamp - self.stamp, self._actuator.mean_forces(self.stamp, ego.stamp)
        reported = self._take_report(ego, step)
        is_reported = _are_known(reported)
        forces = reported if is_reported else commanded
        if ours and commanded[1] / 4.0 < reported[1] < 2.0 * commanded[1]:
            forces = reported[0], commanded[1]  # the brakes answer us, and their gain is that of a command
        earlier = forces[1] and self._actuator.at(ego.stamp - self._limits.release_time / 2.0)[0][1]
        obedience = self._obedience
        interval = Interval(step, grade, forces, commanded, earlier, ours, obedience.obeys, obedience.usual)
        if self._observer.update(ego.speed, interval, unseen):
            self._believe(step, ours or is_reported, ours and not is_reported)
        else:
            self._set_disturbance(-self._filter.a * self._vehicle.equivalent_mass)
        # While the driver drives, only the wheel says that we stand, and at 0 it may be dead.
        if abs(self.speed) < self._params.hold.speed and (ours or self.wheel.check.value):
            self.wheel.stand()
        self.stamp = ego.stamp
        self.odometer.add(ego.stamp, self.speed, step > self._limits.clock_jump)

    def reckon(self, stamp: float) -> None:
        """Go on by the commands alone, while no speed comes."""
        if self.has_started and stamp > self.stamp:
            speed = self._speed_at(stamp)
            self.wheel.miss(stamp - self.stamp, speed - self.speed)
            self._filter.v, self.stamp = speed, stamp
            self.odometer.add(stamp, self.speed)

    @entry
    def command(self, now: float, force: float) -> None:
        self._actuator.command(now, force)

    def resume(self) -> None:
        """Try the sensor again, and at rest the hill too."""
        is_at_rest = abs(self.speed) < self._params.hold.speed
        if is_at_rest:
            # A descent that has not moved us may have been a gate that braked less than we asked.
            least = 0.0 if self.wheel.check.stale_for else -math.inf
            self._set_disturbance(min(max(self.disturbance, least), self._climbable))
        self.wheel.resume(is_at_rest)

    def take_over(self, now: float, was_pushed: bool) -> float:
        """From now on the commands are ours. They begin at the force returned, which explains the motion."""
        params, mass = self._params, self._vehicle.equivalent_mass
        if abs(self.speed) < params.hold.speed and not (was_pushed or self._observer.slips):
            force = -params.hold.brake * mass
        else:
            comfort, acceleration = params.comfort, self._observer.acceleration
            wished = min(max(acceleration, -comfort.deceleration), comfort.acceleration)
            force = self.resistance(self.speed) + mass * wished
        self._actuator.settle(now, force)
        self._set_disturbance(self.disturbance)
        return force

    @entry
    def look_ahead(self, now: float, ours: bool) -> None:
        """Fills `own`. Unless the driving is `ours`, the car is taken to keep its acceleration."""
        own, vehicle, wheel, delay = self.own, self._vehicle, self.wheel, self._vehicle.actuator_delay
        own.speed, own.place = self.motion_at(now)
        own.slope_load, own.brake_gain = self.resistance(0.0), self.brake_gain
        if ours:
            speed_then, own.place_then = self.motion_at(now + delay)
            own.load = self.resistance(max(speed_then, 0.0))
            traction, brake = self._actuator.at(now + delay)[0]
            own.acceleration_then = (traction - own.brake_gain * brake - own.load) / vehicle.equivalent_mass
        else:
            own.acceleration_then = self._observer.acceleration
            speed_then = own.speed + delay * own.acceleration_then
            own.place_then, own.load = own.place + delay * own.speed, self.resistance(max(own.speed, 0.0))
        own.speed_then = max(speed_then, 0.0)
        own.unseen_speed = 0.0 if wheel.check.value else wheel.check.unexplained
        own.rolls_back = self.speed < -wheel.resolution - self._limits.speed_deviation / 2.0
        own.slips, own.obeys = self._observer.slips, self._obedience.obeys
        is_low = wheel.low_for > self._params.fallback.timeout
        own.distrusted_reading = wheel.check.value if is_low else math.inf

    @entry
    def motion_at(self, time: float) -> tuple[float, float]:
        """The speed, and the odometer's reading."""
        if not self.has_started:
            return 0.0, 0.0
        if time <= self.stamp:
            return self.odometer.at(time)
        speed = self._speed_at(time)
        return speed, self.odometer.ahead(time, speed)

    def _speed_at(self, time: float) -> float:
        traction, brake = self._actuator.mean_forces(self.stamp, time)
        step, braking = time - self.stamp, self.brake_gain * brake
        return self._vehicle.speed_after(step, self.speed, traction, braking, self.grade, self.disturbance)

    def _start(self, ego: EgoReading, grade: float) -> None:
        self.stamp, self.grade = ego.stamp, grade
        self._observer.start(ego.speed)
        self.odometer.start(ego.stamp, ego.speed)
        if not self._actuator.has_commands:
            holding = -self._params.hold.brake * self._vehicle.equivalent_mass
            guessed = self.resistance(ego.speed) if ego.speed > self._params.hold.speed else holding
            self._actuator.settle(ego.stamp, _net(ego.forces) if _are_known(ego.forces) else guessed)

    def _take_report(self, ego: EgoReading, step: float) -> Forces:
        """The reported forces over the step, unless they stand still while the acceleration does not."""
        before = self._reported_traction, self._reported_brake
        self._reported_traction, self._reported_brake = ego.forces
        if not _are_known(ego.forces):
            return UNKNOWN_FORCES
        before = before if _are_known(before) else ego.forces
        jerk = (ego.speed - self._observer.lagging_speed) / self._params.estimator.force_time**2
        limits = self._limits
        self._reports.update(_net(ego.forces), step, jerk, limits.unseen_acceleration, False, limits)
        if self._reports.stale_for:
            return UNKNOWN_FORCES
        return (before[0] + ego.forces[0]) / 2.0, (before[1] + ego.forces[1]) / 2.0

    def _note_grade(self, grade: float) -> None:
        """The disturbance may have stood for a slope that we are now told of, or the other way round."""
        if bool(grade) != bool(self.grade):
            change = self._vehicle.resistance(0.0, grade) - self._vehicle.resistance(0.0, self.grade)
            learnt = min(max(self.disturbance, min(change, 0.0)), max(change, 0.0))
            self._set_disturbance(self.disturbance - learnt)
        self.grade = grade

    def _believe(self, step: float, knows_forces: bool, by_commands: bool) -> None:
        motion, limits, rules = self._filter, self._limits, self._params.estimator
        mass = self._vehicle.equivalent_mass
        self._driven_for = self._driven_for + step if by_commands else 0.0
        if not knows_forces:
            self.disturbance *= math.exp(-abs(motion.v) * step / limits.hill_length)
        elif not self._obedience.obeys and motion.v < self._params.hold.speed:
            self._set_disturbance(self.disturbance)
        elif rules.force_limit:
            speed = motion.v if self._driven_for > rules.force_time else 0.0  # we may have begun on a hill
            acceleration, car = self._observer.acceleration, self._vehicle
            self._obedience.update(step, motion.a, acceleration, speed, rules.force_limit, limits)
            # A hill is too steep for the motor only once it has rolled us back. A gate can stall us too.
            most = 2.0 * car.max_traction if motion.v < 0.0 else max(self.disturbance, self._climbable)
            self.disturbance = min(max(-self._obedience.slope * mass, -car.max_brake), most)

    @property
    def _climbable(self) -> float:
        """The greatest disturbance against which we can still set off."""
        car = self._vehicle
        return max(self._limits.climb_share * car.traction_limit(0.0) - car.resistance(0.0, self.grade), 0.0)

    def _set_disturbance(self, force: float) -> None:
        self.disturbance = force
        self._filter.a = self._observer.last_slope = -force / self._vehicle.equivalent_mass
        self._obedience.restart(self._filter.a)


def _are_known(forces: Forces) -> bool:
    return not math.isnan(forces[0])


def _net(forces: Forces) -> float:
    return forces[0] - forces[1]

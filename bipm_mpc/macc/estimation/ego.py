"""Our car's motion, now and under the commands that are on their way, and the forces that the model lacks."""

import math

from bipm_mpc.macc.estimation.actuator import ActuatorModel, Forces
from bipm_mpc.macc.estimation.force_reports import ForceReports, reported_forces
from bipm_mpc.macc.estimation.obedience import Obedience
from bipm_mpc.macc.estimation.odometer import Odometer
from bipm_mpc.macc.estimation.speed_observer import Known, SpeedObserver
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.signals import Ego

# While a driver's unknown forces hide the slope, the last estimate fades over this distance.
_HILL_LENGTH = 200.0
_RELEASE_TIME = 0.6


class EgoEstimator:
    """`disturbance` is positive when it holds the car back. `brake_gain` is how well the brakes work."""

    def __init__(self, params: SharedParams) -> None:
        self.grade = self.disturbance = 0.0
        self.brake_gain = 1.0
        self.stamp: float | None = None
        self.observer = SpeedObserver()
        self._filter = self.observer.filter
        self._actuator = ActuatorModel(params.vehicle)
        self._obedience, self._reports = Obedience(), ForceReports()
        self._odometer = Odometer(0.0, 0.0)
        self._commanded = False
        self._reported: Forces | None = None
        self._params, self._vehicle = params, params.vehicle

    def configure(self, params: SharedParams) -> None:
        """Change the model. The estimate takes up the difference, so that the command does not jump."""
        force, old_mass = self.resistance(self.speed), self._vehicle.equivalent_mass
        self._params, self._vehicle, self._actuator.vehicle = params, params.vehicle, params.vehicle
        if self.stamp is not None:
            unused = -self._filter.a * old_mass - self.disturbance
            self.disturbance += force - self.resistance(self.speed)
            self._filter.a = -(self.disturbance + unused) / params.vehicle.equivalent_mass

    def revise_grade(self, grade: float) -> None:
        """We are told of a slope, for which the disturbance may have stood until now."""
        if not self._vehicle.feels_grade:
            return
        change = self._vehicle.resistance(0.0, grade) - self._vehicle.resistance(0.0, self.grade)
        learnt = min(max(self.disturbance, min(change, 0.0)), max(change, 0.0))
        self.grade, self.disturbance = grade, self.disturbance - learnt
        self._filter.a += learnt / self._vehicle.equivalent_mass

    def restart(self, now: float) -> None:
        """Begin again on another clock."""
        self.stamp = None
        self._actuator.settle(now, self._actuator.last_command)

    @property
    def speed(self) -> float:
        """At the last message's stamp."""
        return self._filter.v

    @property
    def can_climb(self) -> bool:
        return self.resistance(0.0) < self._vehicle.traction_limit(0.0)

    def resistance(self, speed: float) -> float:
        """The force that holds this forward speed here."""
        return self._vehicle.resistance(speed, self.grade) + self.disturbance

    def update(
        self,
        ego: Ego,
        engaged: bool,
        set_speed: float = math.inf,
        witness: bool = False,
        seen_speed: float | None = None,
    ) -> None:
        """Take in a new message. Disengaged, the forces are a driver's, and unknown unless reported.

        `witness` says that what we see ahead bears our speed out, and `seen_speed` is what it makes of it.
        """
        reported, params = reported_forces(ego, self._vehicle), self._params
        self.grade = ego.grade if self._vehicle.feels_grade else 0.0
        if self.stamp is None:
            self._start(ego, reported)
        else:
            step = ego.stamp - self.stamp
            forces, withheld = self._actuator.mean_forces(self.stamp, ego.stamp), 0.0
            # The forces in a message whose speed has failed may have failed with it.
            if reported is not None and not self.observer.check.fault:
                if engaged:
                    self._reports.update(step, ego.speed, reported, forces, self._vehicle.equivalent_mass)
                before, withheld = self._reported or reported, self._reports.withheld
                forces = (before[0] + reported[0]) / 2.0, (before[1] + reported[1]) / 2.0
            known = Known(
                engaged, witness, self._is_setting_off(ego, forces), seen_speed, set_speed, withheld
            )
            self.observer.update(params, step, ego.speed, self.grade, forces, known)
            self._believe(step, engaged, reported is not None)
            self._odometer.add(ego.stamp, self.speed)
        self.stamp, self._reported = ego.stamp, reported

    def command(self, now: float, force: float) -> None:
        if not self._commanded and self.stamp is None:
            self._actuator.settle(now, force)
        self._actuator.command(now, force)
        self._commanded = True

    def resume(self) -> None:
        """Try the sensor and the hill again."""
        self.observer.resume()
        if not self.can_climb:
            self.disturbance -= self.resistance(0.0) - 0.9 * self._vehicle.traction_limit(0.0)
            self._filter.a = -self.disturbance / self._vehicle.equivalent_mass

    def present_force(self, now: float) -> float:
        """The net force that explains what the car is doing, whoever commands it."""
        traction, brake = self._reported or self._actuator.at(now)[0]
        unexplained = (
            0.0 if self._reported else self._filter.a * self._vehicle.equivalent_mass + self.disturbance
        )
        return traction - brake + unexplained

    def take_over(self, now: float, force: float) -> None:
        """From now on the commands are ours, and they begin at `force`."""
        self._actuator.settle(now, force)
        if self._reported is None:
            self._filter.a = -self.disturbance / self._vehicle.equivalent_mass

    def acceleration_of(self, traction: float, brake: float) -> float:
        """What these commands give. Brakes do not move a car that is at rest."""
        net = traction - self.brake_gain * brake - self.resistance(max(self.speed, 0.0))
        held = net < 0.0 and self.speed < self._params.hold.speed
        return 0.0 if held else net / self._vehicle.equivalent_mass

    def commanded_speed(self, now: float) -> float:
        """The speed that a command given now steers at once.

        Past commands carry the car through the delay. With a first-order lag τ, the speed v + τ·dv/dt answers
        a command with no lag at all.
        """
        vehicle = self._vehicle
        acts_at = now + vehicle.actuator_delay
        speed = max(self.speed_at(acts_at), 0.0)
        traction, brake = self._actuator.at(acts_at)[0]
        settling = (traction - self.brake_gain * brake - self.resistance(speed)) / vehicle.equivalent_mass
        return max(speed + (vehicle.brake_lag if brake > traction else vehicle.actuator_lag) * settling, 0.0)

    def speed_at(self, time: float) -> float:
        """The speed that the commands so far lead to."""
        if self.stamp is None or time <= self.stamp:
            return self.speed
        traction, brake = self._actuator.mean_forces(self.stamp, time)
        forces = traction, self.brake_gain * brake
        return self._vehicle.speed_after(time - self.stamp, self.speed, *forces, self.grade, self.disturbance)

    def motion_at(self, time: float) -> tuple[float, float]:
        """The speed, and the odometer's reading."""
        if self.stamp is None or time <= self.stamp:
            return self._odometer.at(time)
        speed = self.speed_at(time)
        return speed, self._odometer.ahead(time, speed)

    def odometer_at(self, stamp: float) -> float:
        """For a stamp that may be from long ago. One from the future cannot be meant, and is taken as now."""
        late = self.stamp is not None and stamp > self.stamp + 2.0 * self._params.fallback.timeout
        return self._odometer.distance if late else self.motion_at(stamp)[1]

    def _start(self, ego: Ego, reported: Forces | None) -> None:
        self.observer.start(ego.speed)
        self._odometer = Odometer(ego.stamp, ego.speed, self._odometer.distance)
        if self._commanded:
            return
        moving, holding = (
            ego.speed > self._params.hold.speed,
            self._params.hold.brake * self._vehicle.equivalent_mass,
        )
        guessed = self.resistance(ego.speed) if moving else -holding
        self._actuator.settle(ego.stamp, reported[0] - reported[1] if reported else guessed)

    def _believe(self, step: float, engaged: bool, reported: bool) -> None:
        state, limit, car = self._filter, self._params.estimator.force_limit, self._vehicle
        if not engaged and not reported:
            self.disturbance *= math.exp(-abs(state.v) * step / _HILL_LENGTH)
            return
        if reported:
            self._obedience.share = 1.0
        else:
            self._obedience.update(step, state.a, limit, self.observer.wheel.reading)
        share = self._obedience.share if limit else 0.0
        self.disturbance = share * min(
            max(-state.a * car.equivalent_mass, -car.max_brake), 2.0 * car.max_traction
        )
        self.brake_gain = (1.0 - share * (1.0 - state.g)) * (self._reports.brake_share if reported else 1.0)

    def _is_setting_off(self, ego: Ego, forces: Forces) -> bool:
        if ego.speed > 4.0 * self._params.hold.speed or forces[0] <= forces[1]:
            return False
        traction, brake = self._actuator.at(ego.stamp - _RELEASE_TIME)[0]
        return brake > traction

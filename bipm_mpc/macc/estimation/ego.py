"""Our car's speed, and the force that the model does not explain: grade, payload and wind."""

import math

from bipm_mpc.macc.estimation.actuator import ActuatorModel
from bipm_mpc.macc.estimation.kalman import SpeedFilter
from bipm_mpc.macc.estimation.obedience import Obedience
from bipm_mpc.macc.sections import SharedParams
from bipm_mpc.macc.signals import Ego

_SENSOR_VARIANCE = 0.05**2
_SPEED_NOISE = 0.005
# A run may begin on any hill.
_FIRST_VARIANCE = 0.25**2
# A speed this far from the prediction is a new start, not evidence of a force.
_RESTART_SURPRISE = 2.0
# While a driver's unknown forces hide the slope, the last estimate fades over this distance.
_HILL_LENGTH = 200.0
_RELEASE_TIME = 0.6


class EgoEstimator:
    """The filter's acceleration is what the car does beyond the model's answer to the known forces."""

    def __init__(self, params: SharedParams) -> None:
        self.grade = 0.0
        self.stamp: float | None = None
        self._actuator = ActuatorModel(params.vehicle)
        self._filter = SpeedFilter(0.0, 0.0, _SENSOR_VARIANCE, _FIRST_VARIANCE)
        self._obedience = Obedience()
        self._unknown = 0.0
        self._commanded = False
        self._reported: float | None = None
        self._params, self._vehicle = params, params.vehicle

    def configure(self, params: SharedParams) -> None:
        """Change the model. The estimate takes up the difference, so that the command does not jump."""
        before = self.resistance(self.speed)
        self._params, self._vehicle = params, params.vehicle
        self._actuator.vehicle = params.vehicle
        if self.stamp is not None:
            shift = (self.resistance(self.speed) - before) / params.vehicle.equivalent_mass
            self._filter.acceleration += shift
            self._unknown += shift

    def restart(self, now: float) -> None:
        """Begin again on another clock."""
        self.stamp = None
        self._actuator.settle(now, self._actuator.last_command)

    @property
    def speed(self) -> float:
        """At the last message's stamp."""
        return self._filter.speed

    @property
    def disturbance(self) -> float:
        """Positive when it holds the car back, as a climb does."""
        return -self._unknown * self._vehicle.equivalent_mass

    def resistance(self, speed: float) -> float:
        """The force that holds this forward speed here."""
        return self._vehicle.resistance(speed, self.grade) + self.disturbance

    def update(self, ego: Ego, engaged: bool) -> None:
        """Take in a new message. Disengaged, the forces are a driver's, and unknown unless reported."""
        reported = self._reported_force(ego)
        self.grade = ego.grade
        if self.stamp is None:
            self._start(ego, reported)
        elif reported is not None:
            before = reported if self._reported is None else self._reported
            self._follow(ego, ego.stamp - self.stamp, (before + reported) / 2.0)
            self._obedience = Obedience()
            self._unknown = self._bounded_estimate()
        else:
            step = ego.stamp - self.stamp
            self._follow(ego, step, self._actuator.mean_force(self.stamp, ego.stamp))
            if engaged:
                self._obedience.update(
                    step, self._filter.acceleration, self._params.estimator.force_limit, self.speed
                )
                self._unknown = self._obedience.share * self._bounded_estimate()
            else:
                self._unknown *= math.exp(-abs(self.speed) * step / _HILL_LENGTH)
        self.stamp, self._reported = ego.stamp, reported

    def command(self, now: float, force: float) -> None:
        if not self._commanded and self.stamp is None:
            self._actuator.settle(now, force)
        self._actuator.command(now, force)
        self._commanded = True

    def present_force(self, now: float) -> float:
        """The net force that explains what the car is doing, whoever commands it."""
        if self._reported is not None:
            return self._reported
        unexplained = self._filter.acceleration - self._unknown
        return self._actuator.at(now)[0] + unexplained * self._vehicle.equivalent_mass

    def take_over(self, now: float, force: float) -> None:
        """From now on the commands are ours, and they begin at `force`."""
        self._actuator.settle(now, force)
        if self._reported is None:
            self._filter.acceleration = self._unknown

    def acceleration_of(self, force: float) -> float:
        """What this net force gives. Brakes do not move a car that is at rest."""
        net = force - self.resistance(max(self.speed, 0.0))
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
        settling = (self._actuator.at(acts_at)[0] - self.resistance(speed)) / vehicle.equivalent_mass
        return max(speed + vehicle.actuator_lag * settling, 0.0)

    def speed_at(self, time: float) -> float:
        """The speed that the commands so far lead to."""
        if self.stamp is None or time <= self.stamp:
            return self.speed
        force = self._actuator.mean_force(self.stamp, time)
        return self._advance(force, self._unknown, time - self.stamp)

    def _start(self, ego: Ego, reported: float | None) -> None:
        self._filter.speed = ego.speed
        if self._commanded:
            return
        if reported is None:
            moving = ego.speed > self._params.hold.speed
            holding = self._params.hold.brake * self._vehicle.equivalent_mass
            reported = self.resistance(ego.speed) if moving else -holding
        self._actuator.settle(ego.stamp, reported)

    def _follow(self, ego: Ego, step: float, force: float) -> None:
        state = self._filter
        state.speed = self._advance(force, state.acceleration, step)
        lost = abs(ego.speed - state.speed) > _RESTART_SURPRISE or step > 2.0 * self._params.fallback.timeout
        if lost or self._is_setting_off(ego, force):
            state.speed = ego.speed
        elif state.speed == 0.0 and abs(ego.speed) < self._params.hold.speed:
            # Held by friction, the car shows nothing of the other forces.
            state.covariance = 0.0
            state.speed_variance += _SPEED_NOISE * step
        else:
            state.spread(step, _SPEED_NOISE, _SPEED_NOISE / self._params.estimator.force_time**2)
        state.correct(ego.speed, _SENSOR_VARIANCE)

    def _is_setting_off(self, ego: Ego, force: float) -> bool:
        """Just then, a brake that lets go late would pass for a hill. Rolling back is one."""
        crawl = self._params.hold.speed
        if not -crawl / 2.0 < ego.speed < 4.0 * crawl:
            return False
        return self._actuator.at(ego.stamp - _RELEASE_TIME)[0] < 0.0 < force

    def _advance(self, force: float, unknown: float, step: float) -> float:
        vehicle = self._vehicle
        return vehicle.speed_after(step, self.speed, force, self.grade, -unknown * vehicle.equivalent_mass)

    def _bounded_estimate(self) -> float:
        limit = self._params.estimator.force_limit
        return min(max(self._filter.acceleration, -limit), limit)

    def _reported_force(self, ego: Ego) -> float | None:
        """A report that is partial or impossible counts as none."""
        if ego.traction is None or ego.brake is None:
            return None
        force = ego.traction - ego.brake
        return force if self._vehicle.is_plausible(force) else None

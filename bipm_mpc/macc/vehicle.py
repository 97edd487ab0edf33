"""The car as every part of the controller knows it: road load, force limits, delay and lag."""

import math

from pydantic import model_validator

from bipm_mpc.macc.pedals import Pedals
from bipm_mpc.sections.vehicle import GRAVITY, VehicleParams

# A laden car slows less than the model, so what lies ahead may count on only this share of the brakes.
COUNTED_BRAKE = 0.8
USABLE_SHARE = 0.8  # of a force limit, so that a problem keeps an interior


class VehicleModel(VehicleParams):
    """The car as the controller knows it."""

    @model_validator(mode="after")
    def _within_the_maps(self) -> "VehicleModel":
        """No plan may count on a force that the pedals reach at no speed."""
        if self.interface == "pedals":
            pedals = Pedals(self)
            for name, sign, table in (
                ("max_traction", 1.0, pedals.accel_map),
                ("max_brake", -1.0, pedals.brake_map),
            ):
                forces = map(self.force_for, table.accelerations[-1], table.speeds)
                reach = max(0.1, *(sign * force for force in forces))
                object.__setattr__(self, name, min(getattr(self, name), reach))
        return self

    def resistance(self, speed: float, grade: float = 0.0) -> float:
        """The road load: the force that holds this forward speed on this grade, or on an array of grades."""
        normal_force = self.mass * GRAVITY / (1.0 + grade * grade) ** 0.5
        return normal_force * (grade + self.rolling_resistance) + self.drag * speed * abs(speed)

    def resistance_slope(self, speed: float) -> float:
        """The road load's derivative by speed."""
        return 2.0 * self.drag * abs(speed)

    def force_for(self, acceleration: float, speed: float, grade: float = 0.0) -> float:
        """Traction less brake."""
        return self.equivalent_mass * acceleration + self.resistance(speed, grade)

    def speed_after(
        self, step: float, speed: float, traction: float, brake: float, grade: float, disturbance: float
    ) -> float:
        """Brakes and rolling resistance can stop the car, but not reverse it."""
        rolling = self.mass * GRAVITY * self.rolling_resistance
        push = traction - (self.resistance(speed, grade) - rolling) - disturbance
        unbraked = speed + step * push / self.equivalent_mass
        friction = step * (brake + rolling) / self.equivalent_mass
        return math.copysign(max(abs(unbraked) - friction, 0.0), unbraked)

    def traction_limit(self, speed: float) -> float:
        """The largest traction force at this speed."""
        return max(0.0, min(self.max_traction, self.traction_line_offset - self.traction_line_slope * speed))

    def limited(self, traction: float, brake: float) -> tuple[float, float]:
        """The nearest forces that the actuators take."""
        return min(max(traction, 0.0), self.max_traction), min(max(brake, 0.0), self.max_brake)

    def is_plausible(self, net_force: float) -> bool:
        """Whether a force that we are told of could be this car's."""
        return -2.0 * self.max_brake <= net_force <= 2.0 * self.max_traction

    @property
    def feels_grade(self) -> bool:
        """A car that takes an acceleration or a speed may make up for the slope itself."""
        return self.interface in ("force", "pedals")

    @property
    def takes_speed(self) -> bool:
        return self.interface == "speed"

    @property
    def brake_lag(self) -> float:
        return max(self.actuator_lag + self.extra_brake_lag, 0.0)

    @property
    def braking_time(self) -> float:
        """How late, on average, a command to brake acts."""
        return self.actuator_delay + self.brake_lag

    @property
    def longest_lag(self) -> float:
        return max(self.actuator_lag, self.brake_lag)

    @property
    def reaction(self) -> float:
        """How late, at most, the change from traction to braking acts on average."""
        return self.actuator_delay + self.longest_lag

    @property
    def loop_time(self) -> float:
        """How much later still a car that takes a speed answers."""
        return self.speed_lag if self.takes_speed else 0.0

    @property
    def response_time(self) -> float:
        """The whole wait for braking, on any interface."""
        return self.reaction + self.loop_time

    @property
    def sure_brake(self) -> float:
        """The brake force that we get at any speed. A pedal's map may give more at some than at others."""
        if self.interface != "pedals":
            return self.max_brake
        weakest = max(Pedals(self).brake_map.accelerations[-1])
        return min(self.max_brake, -self.force_for(weakest, 0.0))

    @property
    def sure_braking(self) -> float:
        """That force as a deceleration."""
        return self.sure_brake / self.equivalent_mass

    def lagged(
        self, force: float, target: float, elapsed: float, brakes: bool = False
    ) -> tuple[float, float]:
        """Where `force` has got to on its way to `target`, and its impulse meanwhile. Arrays will do."""
        lag = self.brake_lag if brakes else self.actuator_lag
        reached = target + (force - target) * math.e ** (-elapsed / lag) if lag else target
        return reached, target * elapsed + lag * (force - reached)

"""The simulated car: delayed and lagging actuators, force limits, drag, grade and friction.

It shares numbers with `VehicleModel` but no equations, so that a mistake in those shows in a test.
"""

import math
from collections import deque

from bipm_mpc.config.schema import Params
from bipm_mpc.sections.vehicle import GRAVITY
from bipm_mpc.sim.drivetrain import Drivetrain


class Actuator:
    """A dead time, then a first-order lag, advanced in equal steps."""

    def __init__(self, force: float, delay: float, lag: float, step: float) -> None:
        self.force = force
        steps = round(max(delay, 0.0) / step, 9)
        self._late_share = steps % 1.0
        self._commands = deque([force] * (int(steps) + 2), maxlen=int(steps) + 2)
        self._left_at_end = math.exp(-step / lag) if lag > 0.0 else 0.0
        self._left_on_average = (1.0 - self._left_at_end) * max(lag, 0.0) / step

    def advance(self, command: float) -> float:
        """Take one step, and return the mean force during it."""
        self._commands.append(command)
        target = self._late_share * self._commands[0] + (1.0 - self._late_share) * self._commands[1]
        shortfall = self.force - target
        self.force = target + shortfall * self._left_at_end
        return target + shortfall * self._left_on_average


class Plant:
    """Starts with the force that holds `speed` on the flat, or braked if at rest."""

    def __init__(self, params: Params, speed: float) -> None:
        vehicle, plant = params.vehicle, params.plant
        self.speed = speed
        self._vehicle = vehicle
        self._step = params.tick
        self._plant = plant
        self._drivetrain = Drivetrain(params, speed)
        self._weight = (vehicle.mass + plant.extra_mass(vehicle.mass)) * GRAVITY
        self._inertia = vehicle.equivalent_mass + plant.extra_mass(vehicle.mass)
        self._rolling = vehicle.rolling_resistance * plant.rolling_factor
        self._most_brake = vehicle.sure_brake * plant.brake_gain
        self._drag = vehicle.drag * plant.drag_factor

        moving = speed > 0.0
        traction = self._weight * self._rolling + self._drag * speed**2 if moving else 0.0
        brake = 0.0 if moving else min(plant.start_brake, vehicle.max_brake)
        delay, lag = vehicle.actuator_delay + plant.extra_delay, vehicle.actuator_lag + plant.extra_lag
        self._motor = Actuator(traction, delay, lag, params.tick)
        self._brakes = Actuator(
            brake, delay, lag + vehicle.extra_brake_lag + plant.extra_brake_lag, params.tick
        )

    @property
    def traction(self) -> float:
        """The traction force now applied."""
        return min(self._motor.force, self._most_traction(self.speed))

    @property
    def brake(self) -> float:
        """The brake force now applied."""
        return self._brakes.force

    def command_for(self, acceleration: float, grade: float) -> float:
        """The traction less brake to ask for, so that this very car has this acceleration."""
        normal = self._weight / math.sqrt(1.0 + grade * grade)
        resistance = normal * (grade + self._rolling) + self._drag * self.speed * abs(self.speed)
        force = self._inertia * acceleration + resistance
        gain = self._plant.traction_gain if force > 0.0 else self._plant.brake_gain
        return force / gain if gain else force

    def full_braking(self, grade: float) -> float:
        """The deceleration that the whole brake gives on this grade, without the air's help."""
        normal = self._weight / math.sqrt(1.0 + grade * grade)
        brake = min(self._most_brake, self._plant.friction * normal or math.inf)
        return (brake + normal * (grade + self._rolling)) / self._inertia

    def advance(self, traction: float, brake: float, grade: float = 0.0) -> float:
        """Take one tick under this command, and return the distance covered."""
        before, drivetrain = self.speed, self._drivetrain
        traction, brake = drivetrain.take(traction, brake, before)
        traction, brake = self._motor.advance(traction), self._brakes.advance(brake)
        if drivetrain.holds:
            return 0.0
        traction, brake = drivetrain.at_wheels(min(traction, self._most_traction(before)), brake, before)

        normal = self._weight / math.sqrt(1.0 + grade * grade)
        grip = self._plant.friction * normal or math.inf
        push = min(traction, grip) - normal * grade - self._drag * before * abs(before)
        friction = min(brake, grip) + normal * self._rolling

        # Friction takes speed away in either direction, but cannot reverse the car.
        unbraked = before + self._step * push / self._inertia
        after = math.copysign(max(abs(unbraked) - self._step * friction / self._inertia, 0.0), unbraked)
        self.speed = after if after > 0.0 or (after < 0.0 and self._plant.rolls_back) else 0.0
        return self._step * (before + self.speed) / 2.0

    def _most_traction(self, speed: float) -> float:
        car = self._vehicle
        return max(0.0, min(car.max_traction, car.traction_line_offset - car.traction_line_slope * speed))

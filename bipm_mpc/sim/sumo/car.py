"""One of our cars in SUMO: a controller and a plant, whose speed SUMO is made to take."""

import math

import libsumo

from bipm_mpc.macc.controller import Controller
from bipm_mpc.macc.signals import Ego
from bipm_mpc.params.plain import plain
from bipm_mpc.sim.interface import forces_for
from bipm_mpc.sim.plant import Plant
from bipm_mpc.sim.sumo.navigator import Navigator
from bipm_mpc.sim.sumo.network import Lane
from bipm_mpc.sim.sumo.sensor import Sensor
from bipm_mpc.sim.sumo.traffic import Vehicle
from bipm_mpc.sim.sumo.yielding import AT_LINE, STANDING

# SUMO's speed modes: its default, and that with no check of gaps, limits, right of way or lights.
_ALL_CHECKS, _NO_CHECKS = 0b0011111, 0b1100000
_ROUTE_PERIOD = 0.19
_OVERRULED = 0.01  # m/s


class Car:
    """It lasts while we drive. SUMO does the last metres into a scheduled stop, and a new one takes over."""

    def __init__(
        self, vehicle: Vehicle, controller: Controller, sensor: Sensor, navigator: Navigator
    ) -> None:
        self.controller = controller
        self._vehicle, self._sensor, self._navigator = vehicle, sensor, navigator
        self._params = plain(controller.params)
        self._plant = Plant(self._params, vehicle.speed)
        self._speed_before = vehicle.speed
        self._set_speed = min(controller.params.set_speed, libsumo.vehicle.getMaxSpeed(vehicle.name))
        self._routed_at = -math.inf
        self._routed_on: Lane | None = None
        controller.reset()
        libsumo.vehicle.setSpeedMode(vehicle.name, _NO_CHECKS)

    @property
    def was_overruled(self) -> bool:
        """SUMO stops a car dead at the end of its lane, and after a collision."""
        return abs(self._vehicle.speed - max(self._plant.speed, 0.0)) > _OVERRULED

    @property
    def has_reached_its_stop(self) -> bool:
        halt = self._navigator.next_halt() if self._vehicle.speed < STANDING else None
        return halt is not None and halt[0] < AT_LINE

    def tick(self, now: float) -> None:
        """Look, decide, and take the plant through one tick."""
        vehicle, plant, route = self._vehicle, self._plant, None
        objects = self._sensor.look()
        if now > self._routed_at + _ROUTE_PERIOD or vehicle.lane is not self._routed_on:
            route, self._routed_at, self._routed_on = self._navigator.route(), now, vehicle.lane
        grade = math.tan(math.radians(libsumo.vehicle.getSlope(vehicle.name)))
        ego, resume = Ego(now, plant.speed, grade, yaw_rate=0.0), self._sensor.has_lost_sight
        command = self.controller.step(
            now, ego, objects, route=route, set_speed=self._set_speed, resume=resume
        )
        self._speed_before = plant.speed
        plant.advance(*forces_for(command, plant, grade, self._params), grade)

    def move(self, share: float) -> None:
        """Give SUMO the speed after this share of the tick. It has no reverse."""
        speed = self._speed_before + share * (self._plant.speed - self._speed_before)
        libsumo.vehicle.setSpeed(self._vehicle.name, max(speed, 0.0))

    def hand_back(self) -> None:
        libsumo.vehicle.setSpeed(self._vehicle.name, -1.0)
        libsumo.vehicle.setSpeedMode(self._vehicle.name, _ALL_CHECKS)

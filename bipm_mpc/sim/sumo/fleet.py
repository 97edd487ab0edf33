"""All our cars in one run: which vehicles we drive just now, and with which controllers."""

from collections.abc import Iterable
from contextlib import suppress

import libsumo

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.controller import Controller
from bipm_mpc.sim.sumo.car import Car
from bipm_mpc.sim.sumo.lights import Lights
from bipm_mpc.sim.sumo.navigator import Navigator
from bipm_mpc.sim.sumo.scenario import TrafficScenario
from bipm_mpc.sim.sumo.sensor import Sensor
from bipm_mpc.sim.sumo.traffic import SumoTraffic, Vehicle


class Fleet:
    """`spares` are controllers that no car uses. They are slow to build, so runs share them."""

    def __init__(
        self, scenario: TrafficScenario, params: Params, traffic: SumoTraffic, spares: list[Controller]
    ) -> None:
        self._scenario, self._params, self._traffic, self._spares = scenario, params, traffic, spares
        self._lights = Lights()
        self._cars: dict[str, Car] = {}
        # The vehicles that SUMO takes through a stop, each with how many it had made before.
        self._at_stop: dict[str, int] = {}
        self.overruled = 0

    def tick(self, names: Iterable[str]) -> None:
        """`names` are the vehicles of our types that are in the network."""
        for name in names:
            vehicle, car = self._traffic.vehicle(name), self._cars.get(name)
            if vehicle is None or (car and car.was_overruled):
                self.overruled += vehicle is not None
                self.release(name)
            elif car and car.has_reached_its_stop:
                car.hand_back()
                self.release(name)
                self._at_stop[name] = _stops_made(name)
            if vehicle and not self._is_at_stop(vehicle):
                if name not in self._cars:
                    self._cars[name] = self._take_over(vehicle)
                self._cars[name].tick(self._traffic.now)

    def move(self, share: float) -> None:
        for car in self._cars.values():
            car.move(share)

    def release(self, name: str) -> None:
        if car := self._cars.pop(name, None):
            self._spares.append(car.controller)

    def release_all(self) -> None:
        for name in list(self._cars):
            self.release(name)

    def _is_at_stop(self, vehicle: Vehicle) -> bool:
        name = vehicle.name
        if (
            name in self._at_stop
            and libsumo.vehicle.getStops(name, 1)
            and self._at_stop[name] == _stops_made(name)
        ):
            return True
        self._at_stop.pop(name, None)
        return name not in self._cars and vehicle.speed == 0.0 and libsumo.vehicle.isStopped(name)

    def _take_over(self, vehicle: Vehicle) -> Car:
        with suppress(libsumo.TraCIException):  # not every lane-change model has it
            libsumo.vehicle.setParameter(vehicle.name, "laneChangeModel.lcOpposite", "0")
        controller = self._spares.pop() if self._spares else Controller(self._params)
        sensor, signs = Sensor(self._traffic, vehicle), self._scenario.definitions.limit_changes
        return Car(
            vehicle, controller, sensor, Navigator(self._traffic, vehicle, sensor, self._lights, signs)
        )


def _stops_made(name: str) -> int:
    return len(libsumo.vehicle.getStops(name, -(2**30)))

"""The energy that a drive takes, and where it goes.

It uses no recorded force, so that a car of which only the speed is known is measured alike.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.scoring.measures import Array
from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.sections.power_map import PowerMap
from bipm_mpc.sections.vehicle import GRAVITY

WH_PER_KM, KWH_PER_100_KM = 1.0 / 3.6, 1.0 / 36.0  # in one J/m
_STEP, _WINDOW = 0.1, 10
_AT_REST = 0.01


class EnergyUse(NamedTuple):
    """Joules over `distance` metres. The parts in `split` add up to what is `drawn` from the battery.

    `driving` and `braking` are the work put in and taken out at the wheels.
    """

    distance: float
    driving: float
    braking: float
    drawn: float
    split: dict[str, float]

    def per_metre(self, joules: float) -> float:
        return joules / self.distance if self.distance >= 1.0 else math.nan

    def minimised(self, params: Params) -> float:
        """What the plans save: the map's energy, or without one the positive work at the wheels."""
        return self.drawn if params.powertrain.power_map else self.driving


def operating_points(
    time: Array, speed: Array, car: VehicleModel, grade: Array | None = None
) -> tuple[Array, Array, Array]:
    """The wheel force, speed and grade every 0.1 s, from the speed averaged over 1 s to quiet its noise."""
    known = np.isfinite(speed)
    if known.sum() < 2 or time[-1] - time[0] < _STEP * (_WINDOW + 1):
        return np.empty(0), np.empty(0), np.empty(0)
    grid = np.arange(time[0], time[-1] + _STEP / 2, _STEP)
    smooth = np.convolve(np.interp(grid, time[known], speed[known]), np.full(_WINDOW, 1 / _WINDOW), "valid")
    mean_speed = np.maximum((smooth[1:] + smooth[:-1]) / 2, 0.0)
    grades = np.zeros(len(time)) if grade is None else np.nan_to_num(grade)
    slope = np.interp(grid[_WINDOW // 2 :][: len(mean_speed)], time, grades)
    motion: tuple[Any, ...] = np.diff(smooth) / _STEP, mean_speed, slope
    # At rest it is the brake that holds the car.
    return np.where(mean_speed > _AT_REST, car.force_for(*motion), 0.0), mean_speed, slope


def energy_use(
    time: Array, speed: Array, params: Params, grade: Array | None = None, car: VehicleModel | None = None
) -> EnergyUse:
    """Of `car`, if that is not the parameters' vehicle."""
    car = car or params.vehicle
    force, speed, slope = operating_points(time, speed, car, grade)
    table, metres = params.powertrain.wheel_map or _plain_map(params, car), speed * _STEP
    weight = car.mass * GRAVITY / np.hypot(1.0, slope)
    road = {
        "drag": car.drag * speed**2 @ metres,
        "rolling": car.rolling_resistance * weight @ metres,
        "climbing": weight * slope @ metres,
    }
    work, friction = force @ metres, np.maximum(-force - table.regeneration(speed), 0.0) @ metres
    drive = table.power(force, speed).sum() * _STEP if len(force) else 0.0
    auxiliaries = params.powertrain.auxiliary_power * _STEP * len(force)
    split = road | {
        "speed_gained": work - sum(road.values()),
        "drive_losses": drive - work - friction,
        "friction_brakes": friction,
        "auxiliaries": auxiliaries,
    }
    totals = metres.sum(), np.maximum(force, 0.0) @ metres, np.maximum(-force, 0.0) @ metres
    distance, driving, braking = map(float, totals)
    parts = {name: float(joules) for name, joules in split.items()}
    return EnergyUse(distance, driving, braking, float(drive + auxiliaries), parts)


def _plain_map(params: Params, car: VehicleModel) -> PowerMap:
    """Constant efficiencies, up to a limit of regeneration."""
    rules = params.measures
    forces = np.array([-rules.regeneration_limit * car.equivalent_mass, 0.0, 1.0])
    per_speed = forces * [rules.regeneration, 0.0, 1.0 / rules.drive_efficiency]
    speeds = np.array([0.0, 1.0])
    return PowerMap(forces, speeds, np.outer(per_speed, speeds))

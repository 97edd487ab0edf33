"""What is asked of a vehicle, as every quantity that a message may carry."""

from typing import NamedTuple

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.pedals import Pedals
from bipm_mpc.macc.signals import Command


class Demand(NamedTuple):
    """`enable` is high unless we say otherwise, so that a kit obeys a stop from whoever sends it."""

    speed: float = 0.0
    acceleration: float = 0.0
    abs_acceleration: float = 0.0
    jerk: float = 0.0
    accelerator_pedal: float = 0.0
    brake_pedal: float = 0.0
    traction: float = 0.0
    brake: float = 0.0
    enable: bool = True
    engaging: bool = False
    counter: int = 0


def demand_of(command: Command, before: Demand | None, tick: float) -> Demand:
    acceleration = command.acceleration
    return Demand(
        command.speed,
        acceleration,
        abs(acceleration),
        0.0 if before is None else (acceleration - before.acceleration) / tick,
        command.accelerator_pedal,
        command.brake_pedal,
        command.traction,
        command.brake,
    )


def no_faster_than(demand: Demand, ceiling: float, params: Params) -> Demand:
    """The acceleration falls with the speed, as `vehicle.speed_lag` ties the two."""
    if demand.speed <= ceiling:
        return demand
    vehicle = params.vehicle
    lowered = demand.acceleration - (demand.speed - ceiling) / vehicle.speed_lag
    acceleration = min(max(lowered, -vehicle.max_brake / vehicle.equivalent_mass), demand.acceleration)
    return demand._replace(speed=ceiling, acceleration=acceleration, abs_acceleration=abs(acceleration))


def demand_to_stop(last: Demand, params: Params) -> Demand:
    """It brakes no less than the last demand did."""
    vehicle, deceleration = params.vehicle, max(params.outputs.stop_deceleration, -last.acceleration)
    # A motor that slows the vehicle at speed does not hold it at rest.
    speeds = (0.0, last.speed) if vehicle.interface == "pedals" else ()
    pedal = max((Pedals(vehicle).positions(-deceleration, speed)[1] for speed in speeds), default=0.0)
    return Demand(
        acceleration=-deceleration,
        abs_acceleration=deceleration,
        brake_pedal=max(pedal, last.brake_pedal),
        brake=max(min(vehicle.equivalent_mass * deceleration, vehicle.max_brake), last.brake),
    )

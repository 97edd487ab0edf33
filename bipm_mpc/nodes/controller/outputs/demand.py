"""What is asked of a vehicle, as every quantity that a message may carry."""

from typing import NamedTuple

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.pedals import Pedals
from bipm_mpc.macc.signals import Command


class Demand(NamedTuple):
    speed: float = 0.0
    acceleration: float = 0.0
    abs_acceleration: float = 0.0
    jerk: float = 0.0
    accelerator_pedal: float = 0.0
    brake_pedal: float = 0.0
    traction: float = 0.0
    brake: float = 0.0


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

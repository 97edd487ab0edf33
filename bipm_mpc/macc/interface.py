"""Says a command's forces as an acceleration, a speed and pedal positions too, for cars that take those."""

from dataclasses import replace

from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.pedals import Pedals
from bipm_mpc.macc.signals import Command, Mode
from bipm_mpc.macc.vehicle import VehicleModel


def for_the_car(
    params: SharedParams,
    now: float,
    car: EgoEstimator,
    command: Command,
    lead_id: int | None,
    accelerator: bool = False,
) -> tuple[Command, float]:
    """The whole command, and the traction less brake that it comes to.

    A car that takes an acceleration is asked for what the forces would give on the flat. If its own loop
    makes up for the slope, the disturbance stays at zero; if not, the disturbance does that, as for forces.
    Under the driver's `accelerator`, nothing is asked for that a car would brake to give.
    """
    vehicle, force, mode = params.vehicle, command.traction - command.brake, command.mode
    speed, acceleration = max(car.speed_at(now), 0.0), command.acceleration
    stands = mode is Mode.HOLD or (mode in (Mode.FALLBACK, Mode.EMERGENCY) and speed < params.hold.speed)
    if stands and not accelerator:
        acceleration, wanted = force / vehicle.equivalent_mass, 0.0
    else:
        if vehicle.feels_grade:
            # The car may be obeying this, not the forces. Weak brakes must then be asked for more, too.
            acceleration -= (1.0 - car.brake_gain) * command.brake / vehicle.equivalent_mass
        elif mode is not Mode.DISENGAGED:
            acceleration = (force - vehicle.resistance(speed)) / vehicle.equivalent_mass
        if accelerator:
            acceleration = max(acceleration, 0.0)
        wanted = max(speed + vehicle.speed_lag * acceleration, 0.0)
        if vehicle.interface == "speed" and not wanted:
            force = vehicle.force_for(-speed / vehicle.speed_lag, speed)
    whole = Command(
        command.traction, command.brake, mode, acceleration, command.reason, command.plan, wanted, lead_id
    )
    if vehicle.interface == "pedals" and mode is not Mode.DISENGAGED:
        return _with_pedals(whole, vehicle, speed, may_brake=not accelerator)
    return whole, force


def _with_pedals(
    command: Command, vehicle: VehicleModel, speed: float, may_brake: bool
) -> tuple[Command, float]:
    """The estimates are told what the pedals really give, so that a pedal at its end is no hill to them."""
    pedals, force = Pedals(vehicle), command.traction - command.brake
    wanted = (force - vehicle.resistance(speed)) / vehicle.equivalent_mass
    accelerator, brake = pedals.positions(wanted, speed)
    # To slow down less than the engine would takes some accelerator, which only normal driving may use.
    if command.mode not in (Mode.CRUISE, Mode.FOLLOW):
        accelerator = 0.0
    if not may_brake:
        brake = 0.0
    force = vehicle.force_for(pedals.acceleration(accelerator, brake, speed), speed)
    return replace(command, accelerator_pedal=accelerator, brake_pedal=brake), force

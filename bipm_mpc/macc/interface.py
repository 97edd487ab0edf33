"""Says a force as an acceleration, a speed and pedal positions too, for cars that take those."""

from dataclasses import dataclass

from bipm_mpc.macc.belief import OwnCar
from bipm_mpc.macc.parameters import SharedParams
from bipm_mpc.macc.pedals import Pedals
from bipm_mpc.macc.safety.modes import Decision
from bipm_mpc.macc.signals import Mode

_DRIVING = Mode.CRUISE, Mode.FOLLOW


@dataclass(slots=True)
class CarDemand:
    """`force` is the traction less brake that the rest comes to, which the estimates are told."""

    force: float
    acceleration: float
    speed: float
    accelerator_pedal: float = 0.0
    brake_pedal: float = 0.0


def for_the_car(params: SharedParams, car: OwnCar, decision: Decision, accelerator: bool) -> CarDemand:
    """A car that takes an acceleration is asked for what the force would give on the flat.

    If its own loop makes up for the slope, the disturbance stays at zero; if not, the disturbance does that.
    Under the driver's `accelerator`, nothing is asked for that a car would brake to give.
    """
    vehicle, force, mode, speed = params.vehicle, decision.force, decision.mode, max(car.speed, 0.0)
    if mode is Mode.DISENGAGED:
        return CarDemand(0.0, 0.0, speed)
    mass, on_the_flat = vehicle.equivalent_mass, force - vehicle.resistance(speed)
    stands = force < 0.0 and (mode is Mode.HOLD or (mode not in _DRIVING and speed < params.hold.speed))
    if stands:
        acceleration, wanted = force / mass, 0.0
    else:
        # The brakes' gain is left out. A car that obeys this, not the force, must ask weak brakes for more
        # too.
        acceleration = (force - car.load if vehicle.feels_grade else on_the_flat) / mass
        if accelerator:
            acceleration = max(acceleration, 0.0)
        # The vehicle's own loop may read the same wheel, or the wheel may be right. More would speed it up.
        wanted = max(min(speed, car.distrusted_reading) + vehicle.speed_lag * acceleration, 0.0)
        if vehicle.takes_speed and speed + vehicle.speed_lag * acceleration <= 0.0:
            force = vehicle.force_for(-speed / vehicle.speed_lag, speed)
        if vehicle.takes_speed and decision.force <= -vehicle.max_brake:
            wanted = 0.0  # a loop that is slower, or reads less than we do, must give the whole brake too
    if vehicle.interface != "pedals":
        return CarDemand(force, acceleration, wanted)

    # The estimates are told what the pedals really give, so that a pedal at its end is no hill to them.
    pedals = Pedals(vehicle)
    pressed, brake = pedals.positions(on_the_flat / mass, speed)
    pressed, brake = 0.0 if stands else pressed, 0.0 if accelerator else brake
    force = vehicle.force_for(pedals.acceleration(pressed, brake, speed), speed)
    return CarDemand(force, acceleration, wanted, pressed, brake)

"""Says a command's forces as an acceleration and a speed too, for cars that take those."""

from bipm_mpc.macc.estimation.ego import EgoEstimator
from bipm_mpc.macc.sections import SharedParams
from bipm_mpc.macc.signals import Command, Mode


def for_the_car(
    params: SharedParams, now: float, car: EgoEstimator, command: Command, lead_id: int | None
) -> tuple[Command, float]:
    """The whole command, and the traction less brake that it comes to.

    A car that takes an acceleration is asked for what the forces would give on the flat. If its own loop
    makes up for the slope, the disturbance stays at zero; if not, the disturbance does that, as for forces.
    """
    vehicle, force, mode = params.vehicle, command.traction - command.brake, command.mode
    speed, acceleration = max(car.speed_at(now), 0.0), command.acceleration
    if mode is Mode.HOLD or (mode in (Mode.FALLBACK, Mode.EMERGENCY) and speed < params.hold.speed):
        acceleration, wanted = force / vehicle.equivalent_mass, 0.0
    else:
        if not vehicle.feels_grade and mode is not Mode.DISENGAGED:
            acceleration = (force - vehicle.resistance(speed)) / vehicle.equivalent_mass
        wanted = max(speed + vehicle.speed_lag * acceleration, 0.0)
        if vehicle.interface == "speed" and not wanted:
            force = vehicle.force_for(-speed / vehicle.speed_lag, speed)
    whole = Command(
        command.traction, command.brake, mode, acceleration, command.reason, command.plan, wanted, lead_id
    )
    return whole, force

"""How a car that takes an acceleration, a speed or pedals turns it into forces of its own."""

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.macc.pedals import Pedals
from bipm_mpc.macc.signals import Command, Mode
from bipm_mpc.sections.vehicle import GRAVITY
from bipm_mpc.sim.plant import Plant

_AT_REST = 0.1
# How hard, in m/s², a car at rest that is told a speed of 0 holds itself.
_PARKING = 3.5


def obeyed(params: Params) -> str:
    """Which of `force`, `acceleration`, `speed` and `pedals` the simulated car takes."""
    return params.vehicle.interface if params.plant.obeys == "interface" else params.plant.obeys


def forces_for(command: Command, car: Plant, grade: float, params: Params) -> tuple[float, float]:
    """Traction and brake. As a real car must, it ignores the acceleration and speed while disengaged."""
    kind, vehicle = obeyed(params), params.vehicle
    if kind == "force" or command.mode is Mode.DISENGAGED:
        return command.traction, command.brake
    # It has no reverse gear: a car that stands or rolls back slows down by its brake.
    at_rest, wanted = car.speed < _AT_REST, command.acceleration
    if kind == "speed":
        parks = at_rest and command.speed <= 0.0
        wanted = -_PARKING if parks else (command.speed - car.speed) / max(vehicle.speed_lag, params.tick)
    if kind == "pedals":
        if not (vehicle.accel_map and vehicle.brake_map):
            raise UserError("plant.obeys is pedals, which needs vehicle.accel_map and vehicle.brake_map")
        wanted = Pedals(vehicle).acceleration(command.accelerator_pedal, command.brake_pedal, abs(car.speed))
    if params.plant.own_loop and kind != "pedals":
        force = car.command_for(wanted, grade)
    else:
        flat_road = vehicle.mass * GRAVITY * vehicle.rolling_resistance + vehicle.drag * car.speed**2
        force = vehicle.equivalent_mass * wanted + flat_road
    if at_rest and wanted < 0.0:
        force = min(force, vehicle.equivalent_mass * wanted)
    return max(force, 0.0), max(-force, 0.0)


def creeps_when_told_to_stand(params: Params, grade: float) -> bool:
    """A speed loop that ignores the slope may never get slow enough on a descent to park."""
    is_naive = obeyed(params) == "speed" and not params.plant.own_loop
    return is_naive and -GRAVITY * grade * params.vehicle.speed_lag > _AT_REST


def forces_by_foot(acceleration: float, car: Plant, grade: float, params: Params) -> tuple[float, float]:
    """Whoever drives in our place gets this acceleration, or stands on the brake."""
    if car.speed < params.hold.speed and acceleration <= 0.0:
        return 0.0, params.plant.start_brake + abs(car.command_for(0.0, grade))
    force = car.command_for(acceleration, grade)
    return max(force, 0.0), max(-force, 0.0)


def watchdog_brake(last: Command, params: Params) -> float:
    """What the car does by itself when the commands stop."""
    return max(last.brake, params.node.timeout_deceleration * params.vehicle.equivalent_mass)

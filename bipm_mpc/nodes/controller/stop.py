"""How to stop a vehicle with nothing to go on but the controller's last tick."""

import math
from dataclasses import replace

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.pedals import Pedals
from bipm_mpc.macc.safety.kinematics import PointMass, after, at_worst, steady_deceleration
from bipm_mpc.macc.signals import Command, Mode
from bipm_mpc.msg import ControllerSafety
from bipm_mpc.sections.vehicle import GRAVITY


class BlindStop:
    """Steady braking for that tick's stop limit, beginning `silence` seconds after it.

    It is never less than `outputs.stop_deceleration`, or than that tick's own. `duration` is its longest.
    """

    def __init__(self, params: Params, last: ControllerSafety, silence: float) -> None:
        vehicle, mass = params.vehicle, params.vehicle.equivalent_mass
        self._vehicle, self._is_speed_sure = vehicle, not last.faults
        self._speed = max(last.speed, 0.0) if math.isfinite(last.speed) else 0.0
        late = silence + vehicle.response_time
        start = PointMass(0.0, at_worst(params, self._speed))
        place, speed = after(start, max(last.command.accel.linear.x, 0.0), late)
        needed = steady_deceleration(last.stop_limit - place, speed)
        descent = mass * GRAVITY * params.safety.descent_reserve - min(last.slope_load, 0.0)
        least = params.outputs.stop_deceleration
        force = max(mass * needed + descent, mass * least - min(last.slope_load, 0.0)) / last.brake_gain
        self._brake = min(max(force, last.command.brake), vehicle.max_brake)
        self.duration = late + speed / min(max(needed, least), self._brake / mass)

    def command(self, elapsed: float) -> Command:
        """For a sender that goes on sending: speed and pedals follow the speed that we should have by now."""
        vehicle = self._vehicle
        deceleration = self._brake / vehicle.equivalent_mass
        speed = max(self._speed - deceleration * elapsed, 0.0)
        pressed, brake = (
            Pedals(vehicle).positions(-deceleration, speed) if vehicle.interface == "pedals" else (0.0, 0.0)
        )
        return Command(
            0.0,
            self._brake,
            Mode.FALLBACK,
            -deceleration,
            speed=max(speed - vehicle.speed_lag * deceleration, 0.0),
            # Some motors slow harder than we mean to, unless the accelerator stays a little pressed.
            accelerator_pedal=pressed if speed and self._is_speed_sure else 0.0,
            brake_pedal=brake,
        )

    def last_command(self) -> Command:
        """One that may stand for ever. It brakes enough at any speed, and holds at rest."""
        first, at_rest = self.command(0.0), self.command(math.inf)
        return replace(at_rest, brake_pedal=max(first.brake_pedal, at_rest.brake_pedal))

"""The forces that a car reports, beside those that it was commanded."""

import math

from bipm_mpc.macc.estimation.actuator import Forces
from bipm_mpc.macc.signals import Ego
from bipm_mpc.macc.vehicle import VehicleModel

# In m/s of commanded braking: what counts for sound brakes from the start, and how much is remembered.
_PRIOR_BRAKING, _REMEMBERED_BRAKING = 0.5, 5.0
_MEMORY = 600.0  # s
# Brakes that give less of a command than this are not listening, and lighter commands tell nothing.
_ANSWERING, _TELLING_BRAKING = 0.3, 0.8


def reported_forces(ego: Ego, vehicle: VehicleModel) -> Forces | None:
    """A report that is partial or impossible counts as none, as does one beside the car's own loop."""
    if ego.traction is None or ego.brake is None or not vehicle.feels_grade:
        return None
    # They are not netted: on a hill start, the brake still holds the car while the traction builds up.
    traction = max(ego.traction, 0.0) - min(ego.brake, 0.0)
    brake = max(ego.brake, 0.0) - min(ego.traction, 0.0)
    return (traction, brake) if vehicle.is_plausible(traction) and vehicle.is_plausible(-brake) else None


class ForceReports:
    """True reports explain the motion, and so hide from the speed's filter that commands are not met.

    `withheld` is by how much the net command has changed since the message last did, as in a frozen one.
    """

    def __init__(self) -> None:
        self.withheld, self._has_changed = 0.0, False
        self._message: tuple[float, Forces] | None = None
        self._command_then = self._asked = self._given = 0.0

    @property
    def brake_share(self) -> float:
        """How much of a commanded brake force is applied."""
        return min((self._given + _PRIOR_BRAKING) / (self._asked + _PRIOR_BRAKING), 1.0)

    def update(self, step: float, speed: float, reported: Forces, commanded: Forces, mass: float) -> None:
        net = commanded[0] - commanded[1]
        if (speed, reported) != self._message:
            self._has_changed = self._message is not None
            self._message, self._command_then = (speed, reported), net
        # A moving car that has said the same all along is taken at its word: someone else holds its speed.
        self.withheld = net - self._command_then if self._has_changed or not speed else 0.0

        asked, given = commanded[1] / mass, reported[1] / mass
        tells = speed > 1.0 and asked > _TELLING_BRAKING and given > _ANSWERING * asked
        kept = math.exp(-step * (1.0 / _MEMORY + tells * asked / _REMEMBERED_BRAKING))
        self._asked = kept * self._asked + tells * step * asked
        self._given = kept * self._given + tells * step * given

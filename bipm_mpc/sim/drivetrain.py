"""What lies between a command and the wheels of a real car: gains, a dead band, a gearbox, a brake hold."""

from bipm_mpc.config.schema import Params

_CREEP_ENDS = 2.0
_ENGINE_BRAKES_ABOVE = 3.0
_SHIFT_TIME = 0.5
# The gearbox changes down this share of a gear's span later than up, so that it does not hunt.
_SHIFT_HYSTERESIS = 0.4


class Drivetrain:
    """With the default parameters it only limits the command. `holds`: the car's own brake hold is on."""

    def __init__(self, params: Params, speed: float) -> None:
        self._plant, self._vehicle, self._step = params.plant, params.vehicle, params.tick
        self._gear = int(speed / self._plant.shift_every) if self._plant.shift_every else 0
        self._shifting_for = self._released_for = 0.0
        self._coasts = self.holds = False

    def take(self, traction: float, brake: float, speed: float) -> tuple[float, float]:
        """One tick's command, as the forces that the actuators head for."""
        plant, vehicle = self._plant, self._vehicle
        least = plant.dead_band * vehicle.equivalent_mass
        traction = min(traction, vehicle.max_traction) if traction > least else 0.0
        brake = min(brake, vehicle.max_brake) if brake > least else 0.0
        self._coasts = traction == 0.0
        self._released_for = 0.0 if brake > traction else self._released_for + self._step
        self.holds = speed == 0.0 and plant.own_hold > 0.0 and round(self._released_for, 9) <= plant.own_hold
        if plant.shift_every:
            self._change_gear(speed / plant.shift_every)
        return traction * plant.traction_gain, brake * plant.brake_gain

    def at_wheels(self, traction: float, brake: float, speed: float) -> tuple[float, float]:
        """The actuators' forces, with what the engine and the gearbox do unasked."""
        plant, mass = self._plant, self._vehicle.equivalent_mass
        if self._shifting_for > 0.0:
            traction = 0.0
        if plant.creep:
            traction = max(traction, mass * plant.creep * min(1.0 - speed / _CREEP_ENDS, 1.0))
        if self._coasts and speed > _ENGINE_BRAKES_ABOVE:
            brake += mass * plant.engine_braking
        return traction, brake

    def _change_gear(self, spans: float) -> None:
        gear = min(max(self._gear, int(spans)), int(max(spans, 0.0) + _SHIFT_HYSTERESIS))
        self._shifting_for = _SHIFT_TIME if gear != self._gear else round(self._shifting_for - self._step, 9)
        self._gear = gear

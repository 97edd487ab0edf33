"""The forces that past commands put on the road, through the actuators' delay and lag."""

from collections import deque
from typing import NamedTuple

from bipm_mpc.macc.vehicle import VehicleModel

# Commands are kept for longer than any input can be old.
_MEMORY = 15.0

Forces = tuple[float, float]  # traction and brake


class _Span(NamedTuple):
    """From `start` on, the forces move toward `target`. `impulse` is all that came before."""

    start: float
    force: Forces
    target: Forces
    impulse: Forces


class ActuatorModel:
    """Commands are traction less brake. It needs no regular tick."""

    def __init__(self, vehicle: VehicleModel) -> None:
        self.vehicle = vehicle
        self.settle(0.0, 0.0)

    @property
    def has_commands(self) -> bool:
        return len(self._spans) > 1

    def settle(self, now: float, force: float) -> None:
        """Forget the past, and take `force` to have been applied all along."""
        forces = _split(force)
        self._spans = deque([_Span(now, forces, forces, (0.0, 0.0))])

    def command(self, now: float, force: float) -> None:
        start = max(now + self.vehicle.actuator_delay, self._spans[-1].start)
        reached, impulse = self.at(start)
        self._spans.append(_Span(start, reached, _split(force), impulse))
        while self._spans[1].start < now - _MEMORY:
            self._spans.popleft()

    def mean_forces(self, start: float, end: float) -> Forces:
        forces, before = self.at(start)
        if end - start <= 1e-4:
            return forces
        after = self.at(end)[1]
        return (after[0] - before[0]) / (end - start), (after[1] - before[1]) / (end - start)

    def at(self, time: float) -> tuple[Forces, Forces]:
        """The forces at `time`, and their integrals up to then."""
        vehicle = self.vehicle
        for start, force, target, impulse in reversed(self._spans):
            # Rounding aside, a span mostly starts at just the time that is asked for.
            if abs(time - start) < 1e-9 and vehicle.actuator_lag and vehicle.brake_lag:
                return force, impulse
            if start <= time:
                traction, pushed = vehicle.lagged(force[0], target[0], time - start)
                brake, braked = vehicle.lagged(force[1], target[1], time - start, brakes=True)
                return (traction, brake), (impulse[0] + pushed, impulse[1] + braked)
        return force, (impulse[0] + force[0] * (time - start), impulse[1] + force[1] * (time - start))


def _split(force: float) -> Forces:
    return (force, 0.0) if force > 0.0 else (0.0, -force)

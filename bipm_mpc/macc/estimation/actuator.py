"""The net force that past commands put on the road, through the actuators' delay and lag."""

from collections import deque
from typing import NamedTuple

from bipm_mpc.macc.vehicle import VehicleModel

# Commands are kept for longer than any input can be old.
_MEMORY = 15.0


class _Span(NamedTuple):
    """From `start` on, the force moves from `force` toward `target`. `impulse` is all that came before."""

    start: float
    force: float
    target: float
    impulse: float


class ActuatorModel:
    """Forces are traction less brake. It needs no regular tick."""

    def __init__(self, vehicle: VehicleModel) -> None:
        self.vehicle = vehicle
        self._spans = deque([_Span(0.0, 0.0, 0.0, 0.0)])

    @property
    def last_command(self) -> float:
        return self._spans[-1].target

    def settle(self, now: float, force: float) -> None:
        """Forget the past, and take `force` to have been applied all along."""
        self._spans = deque([_Span(now, force, force, 0.0)])

    def command(self, now: float, force: float) -> None:
        start = max(now + self.vehicle.actuator_delay, self._spans[-1].start)
        reached, impulse = self.at(start)
        self._spans.append(_Span(start, reached, force, impulse))
        while self._spans[0].start < now - _MEMORY:
            self._spans.popleft()

    def mean_force(self, start: float, end: float) -> float:
        force, impulse = self.at(start)
        return (self.at(end)[1] - impulse) / (end - start) if end - start > 1e-4 else force

    def at(self, time: float) -> tuple[float, float]:
        """The force at `time`, and its integral up to then."""
        for start, force, target, impulse in reversed(self._spans):
            if start <= time:
                reached, added = self.vehicle.lagged(force, target, time - start)
                return reached, impulse + added
        first = self._spans[0]
        return first.force, first.impulse + first.force * (time - first.start)

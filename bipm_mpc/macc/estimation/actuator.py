"""The forces that past commands put on the road, through the actuators' delay and lag."""

from typing import NamedTuple

from bipm_mpc.macc.estimation.ring import Ring
from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.solvers.jit.structs import struct

# At the shortest tick these last 40 s, which is longer than any input can be old.
_MOST_COMMANDS = 4096

Forces = tuple[float, float]  # traction and brake


class _Span(NamedTuple):
    """From `start` on, the forces move toward `target`. `impulse` is all that came before."""

    start: float
    force: Forces
    target: Forces
    impulse: Forces


@struct
class ActuatorModel:
    """Commands are traction less brake. It needs no regular tick."""

    vehicle: VehicleModel
    _spans: Ring

    def __init__(self, vehicle: VehicleModel) -> None:
        self.vehicle, self._spans = vehicle, Ring(_MOST_COMMANDS, 7)
        self.settle(0.0, 0.0)

    @property
    def has_commands(self) -> bool:
        return self._spans.count > 1

    def settle(self, now: float, force: float) -> None:
        """Forget the past, and take `force` to have been applied all along."""
        self._spans.clear()
        self._append(_Span(now, _split(force), _split(force), (0.0, 0.0)))

    def command(self, now: float, force: float) -> None:
        last_start = self._span(0).start
        start = max(now + self.vehicle.actuator_delay, last_start)
        reached, impulse = self.at(start)
        if start == last_start and self.has_commands:
            self._spans.drop_newest()  # or a clock that stands would push out the past
        self._append(_Span(start, reached, _split(force), impulse))

    def mean_forces(self, start: float, end: float) -> Forces:
        forces, before = self.at(start)
        if end - start <= 1e-4:
            return forces
        after = self.at(end)[1]
        return (after[0] - before[0]) / (end - start), (after[1] - before[1]) / (end - start)

    def at(self, time: float) -> tuple[Forces, Forces]:
        """The forces at `time`, and their integrals up to then."""
        for back in range(self._spans.count):
            start, force, target, impulse = self._span(back)
            if start <= time:
                traction, pushed = self.vehicle.lagged(force[0], target[0], time - start, False)
                brake, braked = self.vehicle.lagged(force[1], target[1], time - start, True)
                return (traction, brake), (impulse[0] + pushed, impulse[1] + braked)
        return force, (impulse[0] + force[0] * (time - start), impulse[1] + force[1] * (time - start))

    def _append(self, span: _Span) -> None:
        self._spans.append((span.start, *span.force, *span.target, *span.impulse))

    def _span(self, back: int) -> _Span:
        row = self._spans.back(back)
        return _Span(row[0], (row[1], row[2]), (row[3], row[4]), (row[5], row[6]))


def _split(force: float) -> Forces:
    return (force, 0.0) if force > 0.0 else (0.0, -force)

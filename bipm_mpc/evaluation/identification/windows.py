"""A recording cut into short windows, in each of which the forces must explain the change of speed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.macc.vehicle import VehicleModel
from bipm_mpc.messages.own import SECOND
from bipm_mpc.traces.bags.series import Series, held_at
from bipm_mpc.traces.reading import MAX_GRADE, MAX_SPEED, Floats

MOST_WINDOWS = 3000
FEWEST_WINDOWS = 40
SHORTEST_WINDOW, LONGEST_WINDOW = 1.0, 8.0
# At rest the brake and rolling friction give only what is needed, so the model holds only above this.
SLOWEST, SLOWEST_SHARE = 0.5, 0.1
LONGEST_SILENCE = 0.55
# The applied force remembers its commands for about this long.
MEMORY = 2.0


def _model(**values: float) -> Any:
    """A model to call on arrays, unchecked since its values may be those of no real car."""
    return VehicleModel().model_copy(update=values)


class Force:
    """Traction less brake, held from each stamp to the next."""

    def __init__(self, time: Floats, newtons: Floats) -> None:
        self._time, self._newtons = time, np.nan_to_num(newtons, posinf=0.0, neginf=0.0)
        self._steps = np.diff(time)
        self._unknown = ~np.isfinite(newtons)
        self._unknown[:-1] |= self._steps > max(LONGEST_SILENCE, 3 * np.median(self._steps))
        self.typical = float(np.sqrt(np.mean(self._newtons**2))) or 1.0

    def is_known(self, start: Floats, end: Floats) -> NDArray[np.bool_]:
        faults = np.concatenate([[0], np.cumsum(self._unknown)])
        inside = (start >= self._time[0]) & (end <= self._time[-1])
        return inside & (faults[self._latest(end) + 1] == faults[self._latest(start)])

    def impulse(self, times: Floats, lag: float) -> tuple[Floats, Floats]:
        """The force after a first-order lag at `times`, and its integral up to them. Both are exact."""
        index = self._latest(times)
        held, since = self._newtons[index], np.maximum(times - self._time[index], 0.0)
        vehicle = _model(actuator_lag=lag)
        at_stamps, totals = self._at_stamps(vehicle)
        force, impulse = vehicle.lagged(at_stamps[index], held, since)
        return force, totals[index] + impulse

    def _latest(self, times: Floats) -> NDArray[np.intp]:
        return np.maximum(np.searchsorted(self._time, times, side="right") - 1, 0)

    def _at_stamps(self, vehicle: Any) -> tuple[Floats, Floats]:
        """The lagged force and its integral. The lag is linear, so a step leaves a share of any shortfall."""
        shares_left, _ = vehicle.lagged(1.0, 0.0, self._steps)
        reached = [self._newtons.item(0)]
        for held, left in zip(self._newtons.tolist(), shares_left.tolist(), strict=False):
            reached.append(held + (reached[-1] - held) * left)
        forces = np.array(reached)
        _, impulses = vehicle.lagged(forces[:-1], self._newtons[:-1], self._steps)
        return forces, np.concatenate([[0.0], np.cumsum(impulses)])


@dataclass(frozen=True)
class Windows:
    """`edges` has a row of start times and one of end times.

    `rolling`, `drag` and `climbing` are the impulses of the road load's parts, for unit coefficients.
    """

    force: Force
    edges: Floats
    speed_change: Floats
    rolling: Floats
    drag: Floats
    climbing: Floats
    seconds_used: float

    def __len__(self) -> int:
        return len(self.speed_change)

    def following(self) -> NDArray[np.intp]:
        """For each window, the one that starts as it ends or soon after; failing that, itself."""
        start, end = self.edges
        later = np.minimum(np.searchsorted(start, end), len(self) - 1)
        adjoins = (start[later] >= end) & (start[later] <= end + (end - start))
        return np.where(adjoins, later, np.arange(len(self)))


def cut_windows(
    speed: Series, grade: Series | None, traction: Series, brake: Series | None, held: bool
) -> Windows:
    """A command is `held` until the next; a measured force is a sample, and so stands for both sides."""
    origin = speed.stamps[0]
    sound = np.abs(speed.values) < MAX_SPEED
    time, speeds = (speed.stamps[sound] - origin) / SECOND, speed.values[sound]
    if len(time) < FEWEST_WINDOWS or len(traction.stamps) < FEWEST_WINDOWS:
        raise UserError("the recording is too short to fit anything")
    force = _net_force(traction, brake, origin, held)
    slope = (
        np.zeros_like(time)
        if grade is None
        else np.interp(time, (grade.stamps - origin) / SECOND, grade.values)
    )

    usable = (speeds > min(SLOWEST, SLOWEST_SHARE * speeds.max())) & (np.abs(slope) <= MAX_GRADE)
    steps = np.diff(time)
    usable[:-1] &= (steps <= max(LONGEST_SILENCE, 3 * np.median(steps))) & force.is_known(
        time[:-1] - MEMORY, time[1:]
    )
    seconds = float(steps[usable[:-1]].sum())
    first, last = _spans(time, usable, np.clip(seconds / MOST_WINDOWS, SHORTEST_WINDOW, LONGEST_WINDOW))
    if len(first) < FEWEST_WINDOWS:
        raise UserError("the car hardly moves forward under known commands, so nothing can be fitted")

    def integral(values: Floats) -> Floats:
        total = np.concatenate([[0.0], np.cumsum(steps * (values[1:] + values[:-1]) / 2)])
        return np.asarray(total[last] - total[first])

    rolling, drag, climbing = map(integral, _road_load_parts(speeds, np.nan_to_num(slope)))
    edges, change = np.array([time[first], time[last]]), speeds[last] - speeds[first]
    return Windows(force, edges, change, rolling, drag, climbing, seconds)


def _road_load_parts(speed: Floats, grade: Floats) -> tuple[Floats, Floats, Floats]:
    """The model's road load is linear in its coefficients, so each part is that of a car with just one."""

    def load(mass: float = 0.0, rolling: float = 0.0, drag: float = 0.0) -> Floats:
        vehicle = _model(mass=mass, rolling_resistance=rolling, drag=drag)
        return np.asarray(vehicle.resistance(speed, grade))

    climbing = load(mass=1.0)
    return load(mass=1.0, rolling=1.0) - climbing, load(drag=1.0), climbing


def _net_force(traction: Series, brake: Series | None, origin: int, held: bool) -> Force:
    stamps = np.union1d(traction.stamps, (brake or traction).stamps)
    driving, braking = held_at(traction, stamps), held_at(brake, stamps) if brake else 0.0
    time = (stamps - origin) / SECOND
    if not held:
        time -= np.diff(time, prepend=time[0]) / 2
    return Force(time, driving - braking)


def _spans(
    time: Floats, usable: NDArray[np.bool_], length: float
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first and last samples of windows that are usable throughout, spread over the recording."""
    last = np.searchsorted(time, time + length - 1e-6)
    first = np.flatnonzero(last < len(time))
    faults = np.concatenate([[0], np.cumsum(~usable)])
    first = first[faults[last[first] + 1] == faults[first]]
    first = first[:: -(-len(first) // MOST_WINDOWS) or 1]
    return first, last[first]

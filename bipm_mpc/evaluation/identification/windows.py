"""A recording cut into short windows, in each of which the forces must explain the change of speed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.traces.bags.messages import SECOND
from bipm_mpc.traces.bags.series import Series
from bipm_mpc.traces.reading import MAX_GRADE, MAX_SPEED, Floats

MOST_WINDOWS = 3000
FEWEST_WINDOWS = 40
SHORTEST_WINDOW, LONGEST_WINDOW = 1.0, 8.0
# At rest the brake and rolling friction give only what is needed, so the model holds only above this.
SLOWEST, SLOWEST_SHARE = 0.5, 0.1
LONGEST_SILENCE = 0.55
# The applied force remembers its commands for about this long.
MEMORY = 2.0


class Force:
    """Traction less brake, held from each stamp to the next."""

    def __init__(self, time: Floats, newtons: Floats) -> None:
        self._time, self._newtons = time, np.nan_to_num(newtons, posinf=0.0, neginf=0.0)
        self._steps = np.diff(time)
        self._impulse = np.concatenate([[0.0], np.cumsum(self._newtons[:-1] * self._steps)])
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
        force = held + (self._lagged(lag)[index] - held) * np.exp(-since / lag)
        return force, self._impulse[index] + held * since - lag * force

    def _latest(self, times: Floats) -> NDArray[np.intp]:
        return np.maximum(np.searchsorted(self._time, times, side="right") - 1, 0)

    def _lagged(self, lag: float) -> Floats:
        forces = [self._newtons.item(0)]
        for held, left in zip(self._newtons.tolist(), np.exp(-self._steps / lag).tolist(), strict=False):
            forces.append(held + (forces[-1] - held) * left)
        return np.array(forces)


@dataclass(frozen=True)
class Windows:
    """`edges` has a row of start times and one of end times. The rest are integrals over each window."""

    force: Force
    edges: Floats
    speed_change: Floats
    squared_speed: Floats
    cosine: Floats
    sine: Floats
    seconds_used: float

    def __len__(self) -> int:
        return len(self.speed_change)

    def following(self) -> NDArray[np.intp]:
        """For each window, the one that starts as it ends or soon after; failing that, itself."""
        start, end = self.edges
        later = np.minimum(np.searchsorted(start, end), len(self) - 1)
        adjoins = (start[later] >= end) & (start[later] <= end + (end - start))
        return np.where(adjoins, later, np.arange(len(self)))


def cut_windows(speed: Series, grade: Series | None, traction: Series, brake: Series, held: bool) -> Windows:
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
        raise UserError("the car hardly moves forward under known forces, so nothing can be fitted")

    def integral(values: Floats) -> Floats:
        total = np.concatenate([[0.0], np.cumsum(steps * (values[1:] + values[:-1]) / 2)])
        return np.asarray(total[last] - total[first])

    angle = np.arctan(np.nan_to_num(slope))
    edges, change = np.array([time[first], time[last]]), speeds[last] - speeds[first]
    return Windows(
        force, edges, change, integral(speeds**2), integral(np.cos(angle)), integral(np.sin(angle)), seconds
    )


def _net_force(traction: Series, brake: Series, origin: int, held: bool) -> Force:
    stamps = np.union1d(traction.stamps, brake.stamps)
    driving, braking = (
        np.append(force.values, np.nan)[np.searchsorted(force.stamps, stamps, side="right") - 1]
        for force in (traction, brake)
    )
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

"""The ticks of a case, and how the recorded car moved. Time and distance count from its start."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.replay.parameters import ReplayParams
from bipm_mpc.evaluation.replay.road import RecordedRoad
from bipm_mpc.evaluation.replay.sources import ReplayInputs
from bipm_mpc.evaluation.replay.window import Window, timed
from bipm_mpc.evaluation.scoring.events import longest_spells
from bipm_mpc.evaluation.scoring.motion import travel
from bipm_mpc.macc.signals import Ego
from bipm_mpc.sim.loop import Progress
from bipm_mpc.traces.bags.ticks import RecordedTick
from bipm_mpc.traces.reading import MAX_SPEED

LONGEST = 1800.0  # s
# Read beyond the end, in seconds, since the road on which the last objects stand is known only once driven.
_READ_ON = 15.0
# A message that seems older than this, in seconds, is on another clock.
OLDEST = 5.0
# The road's curvature and the driver's acceleration are means over this many seconds.
_PIECE = 0.5
_STEEPEST = 0.5


class CaseTick(NamedTuple):
    """A tick, with the last sound message of our own motion, and the parameters in force."""

    time: float
    ego: Ego
    tick: RecordedTick
    params: Params

    def time_of(self, stamp: float) -> float:
        return round(self.time - min(max(self.tick.now - stamp, 0.0), OLDEST), 3)


class Excerpt:
    """`rows` are the case's, and `driven` go on beyond them. `start` and `origin` are in the recording."""

    def __init__(self, inputs: ReplayInputs, window: Window, progress: Progress) -> None:
        self.routes = RecordedRoad()
        self.driven: list[CaseTick] = []
        params, ego, time = inputs.params.first, None, 0.0
        # From the first tick on, since a route or a setting may have been told long before.
        for time, tick in timed(inputs.ticks(progress), params.tick):
            if time > window.end + _READ_ON:
                break
            params = _in_force(params, tick, inputs.params)
            self.routes.offer(tick.route)
            if isinstance(tick.ego, Ego) and is_sound(tick.ego) and tick.ego != ego:
                ego = tick.ego
                self.routes.advance(time, tick.now, ego.speed)
            if ego is None or time < window.start:
                continue
            if not self.driven:
                self.start, self.origin, self.rested = time, self.routes.here, self.routes.rested
            self.driven.append(CaseTick(round(time - self.start, 6), ego, tick, params))
            if min(time, window.end) - self.start > LONGEST:
                raise UserError(f"a case may last {LONGEST:g} s: give --start and --end")
        self.rows = [row for row in self.driven if self.start + row.time <= window.end + 1e-6]
        window.require_ticks(len(self.rows), time)
        if not self.rows or self.rows[-1].time < 1.0:
            raise UserError("a case needs at least 1 s in which the recording has our speed")
        self.params = self.rows[0].params
        self.duration = round(self.rows[-1].time + self.params.tick, 6)
        fresh = [self.driven[0], *(row for before, row in pairwise(self.driven) if row.ego is not before.ego)]
        self.times, first = np.unique([row.time_of(row.ego.stamp) for row in fresh], return_index=True)
        self.speeds = np.array([row.ego.speed for row in fresh])[first]
        self._distances = travel(self.times, self.speeds)

    def speed_at(self, time: Any) -> Any:
        return np.interp(time, self.times, self.speeds)

    def distance_at(self, time: Any) -> Any:
        """The speed is taken to hold before the first message and after the last."""
        both = np.append(time, 0.0)
        within = np.clip(both, self.times[0], self.times[-1])
        distances = np.interp(within, self.times, self._distances) + (both - within) * self.speed_at(within)
        return (distances[:-1] - distances[-1]).reshape(np.shape(time))

    def spells(self, active: Iterable[Any]) -> list[tuple[list[CaseTick], float]]:
        """The rows of each spell in which `active` is true, and the time by which it is over."""
        ends = [*(row.time for row in self.rows), self.duration + _PIECE]
        found = sorted(longest_spells(np.fromiter(active, bool)))
        return [(self.rows[first:stop], ends[stop]) for first, stop in found]


def pieces(rows: Sequence[CaseTick]) -> Iterator[list[CaseTick]]:
    return (list(piece) for _, piece in groupby(rows, lambda row: (row.time - rows[0].time + 1e-6) // _PIECE))


def is_sound(ego: Ego) -> bool:
    return abs(ego.speed) <= MAX_SPEED and abs(ego.grade) <= _STEEPEST


def _in_force(params: Params, tick: RecordedTick, replayed: ReplayParams) -> Params:
    if tick.parameters is not None:
        params = replayed.after(tick.parameters)
    if tick.set_speed not in (None, params.set_speed) and not replayed.fixes_set_speed:
        with suppress(UserError):  # the controller refused it too
            params = params.updated({"set_speed": tick.set_speed})
    return params

"""What the controller saw, and answered, on each tick of a recording."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.macc.signals import Ego, Lead
from bipm_mpc.traces.bags.bag import Bag
from bipm_mpc.traces.bags.details import with_details
from bipm_mpc.traces.bags.messages import SECOND, ego_of, lead_of, time_of
from bipm_mpc.traces.bags.series import Series
from bipm_mpc.traces.bags.types import Topic
from bipm_mpc.traces.reading import Floats

MAX_TICKS = 5_000_000
# The node repeats its parameters every 100 ticks.
_PARAMETERS_WITHIN = 1000
_TICKS_AT_ONCE = 10_000


class Recorded(NamedTuple):
    """The recorded command. NaN and '' stand for what the bag lacks."""

    traction: float = math.nan
    brake: float = math.nan
    mode: str = ""


@dataclass(frozen=True, slots=True)
class Tick:
    """`restart`: a new controller began here. `parameters`: all of them, if they changed just before."""

    now: float
    ego: Ego | None
    lead: Lead | None
    recorded: Recorded
    engaged: bool = True
    deadline_missed: bool = False
    restart: bool = False
    parameters: dict[str, Any] | None = None
    resume: bool = False


class StatusTicks:
    """The ticks of our own node, exactly as its statuses, and their details, tell them."""

    def __init__(self, bag: Bag, topic: Topic, details: Topic | None) -> None:
        self._bag, self._topic, self._details = bag, topic, details
        self.count = _checked_count(bag.counts[topic])
        self.parameters = self._first_parameters()

    def _first_parameters(self) -> dict[str, Any]:
        for _, _, status in islice(self._bag.messages([self._topic]), _PARAMETERS_WITHIN):
            if status.parameters:
                return _parameters(status.parameters)
        self._bag.warnings.append("no status holds the parameters, so the defaults stand in for them")
        return {}

    def __iter__(self) -> Iterator[Tick]:
        expected, lost, bare, text = 0, 0, 0, ""
        for status, detail in with_details(self._bag, self._topic, self._details):
            if status.tick and status.tick == expected - 1:
                continue
            restart = status.tick < expected
            lost += status.tick - (0 if restart else expected)
            expected = status.tick + 1
            # If the status that told of a change is lost, the next repeat of the parameters shows it.
            is_news = status.parameters and (status.parameters_changed or text not in ("", status.parameters))
            text = status.parameters or text
            bare += detail is None
            yield _tick(status, detail, restart, _parameters(text) if is_news else None)
        if lost:
            self._bag.warnings.append(
                f"the bag lacks the statuses of {lost} tick(s), so the commands after them can differ"
            )
        if bare and self._details:
            self._bag.warnings.append(f"the bag lacks the details of {bare} tick(s), and any resume in them")


def _parameters(text: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError) as error:
        raise UserError(
            f"a status has parameters that cannot be read ({error}); give --ignore-status"
        ) from None


def _tick(status: Any, detail: Any, restart: bool, parameters: dict[str, Any] | None) -> Tick:
    return Tick(
        time_of(status),
        ego_of(status.ego) if status.has_ego else None,
        lead_of(status.lead) if status.has_lead else None,
        Recorded(status.command.traction, status.command.brake, status.command.mode),
        status.engaged,
        status.deadline_missed,
        restart,
        parameters,
        detail is not None and detail.resume,
    )


class SampledTicks:
    """Even ticks, each with the messages that had arrived by then. Without a gap, the road is clear."""

    def __init__(self, series: dict[str, Series], tick: float) -> None:
        self._series = series
        self._step = round(tick * SECOND)
        inputs = [series[name] for name in ("speed", "gap") if name in series]
        # A lead sensor that starts long after the car is a fault to be replayed, not a reason to wait.
        firsts = [int(signal.arrivals[0]) for signal in inputs]
        self._start = max(firsts) if max(firsts) - firsts[0] < SECOND else firsts[0]
        if "traction" in series:
            self._start += int(series["traction"].stamps[0] - self._start) % self._step
        # Times count from here, since a float holds a Unix time only to a fraction of a microsecond.
        self._origin = self._start - self._start % SECOND
        end = max(int(signal.arrivals.max()) for signal in inputs)
        self.count = _checked_count(max(0, end - self._start) // self._step + 1)
        self._arrivals = {name: np.maximum.accumulate(signal.arrivals) for name, signal in series.items()}
        # A command belongs to the tick that it is stamped with, though it arrives later.
        for name in series.keys() & {"traction", "brake"}:
            self._arrivals[name] = series[name].stamps - self._step // 2

    def __iter__(self) -> Iterator[Tick]:
        for first in range(0, self.count, _TICKS_AT_ONCE):
            times = self._start + self._step * np.arange(first, min(first + _TICKS_AT_ONCE, self.count))
            latest = {name: self._latest(name, times) for name in self._series}
            for index, now in enumerate(((times - self._origin) / 1e9).tolist()):
                seen = {name: rows[index] for name, rows in latest.items() if rows[index][0] > -math.inf}
                yield self._tick(now, seen)

    def _latest(self, name: str, times: Any) -> list[list[float]]:
        """For each time, the stamp and value of the last message; the stamp is -inf before the first."""
        signal = self._series[name]
        index = np.searchsorted(self._arrivals[name], times, side="right") - 1
        stamps: Floats = np.where(index < 0, -np.inf, (signal.stamps[index] - self._origin) / 1e9)
        return list(np.column_stack([stamps, signal.values[index]]).tolist())

    def _tick(self, now: float, seen: dict[str, list[float]]) -> Tick:
        def value(name: str, absent: float = math.nan) -> float:
            return seen[name][1] if name in seen else absent

        ego, lead = None, None
        if "speed" in seen:
            forces = [value("applied_traction"), value("applied_brake")]
            reported = [None if math.isnan(force) else force for force in forces]
            ego = Ego(seen["speed"][0], value("speed"), value("grade", 0.0), *reported)
        speed_name = "lead_speed" if "lead_speed" in self._series else "relative_speed"
        if "gap" not in self._series:
            lead = Lead(now, math.inf, 0.0)
        elif "gap" in seen and speed_name in seen:
            speed = value(speed_name) + (value("speed") if speed_name == "relative_speed" else 0.0)
            track_id = None if math.isnan(value("track_id")) else int(value("track_id"))
            lead = Lead(min(seen["gap"][0], seen[speed_name][0]), value("gap"), speed, track_id)
        return Tick(now, ego, lead, Recorded(value("traction"), value("brake")))


def _checked_count(count: int) -> int:
    if count > MAX_TICKS:
        raise UserError(f"this is {count:,} ticks, and the limit is {MAX_TICKS:,}: split the bag")
    return count

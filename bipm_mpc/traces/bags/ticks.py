"""What the controller saw, and answered, on each tick of a recording."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.macc.signals import Ego, Lead, Objects, Route, Unreadable
from bipm_mpc.traces.bags.bag import Bag
from bipm_mpc.traces.bags.details import with_details
from bipm_mpc.traces.bags.messages import SECOND, ego_of, lead_of, objects_of, optional, route_of, time_of
from bipm_mpc.traces.bags.series import Series
from bipm_mpc.traces.bags.types import Topic
from bipm_mpc.traces.reading import Floats

MAX_TICKS = 5_000_000
# The node repeats its parameters every 100 ticks.
_PARAMETERS_WITHIN = 1000
_TICKS_AT_ONCE = 10_000

Ahead = Lead | Objects | Unreadable | None
# For each signal that has begun, the stamp and the value of its last message.
Seen = dict[str, list[float]]


class Recorded(NamedTuple):
    """The recorded command. NaN and '' stand for what the bag lacks."""

    traction: float = math.nan
    brake: float = math.nan
    mode: str = ""


@dataclass(frozen=True, slots=True)
class Tick:
    """`restart`: a new controller began here. `parameters`: all of them, if they changed just before."""

    now: float
    ego: Ego | Unreadable | None
    lead: Ahead
    recorded: Recorded
    engaged: bool = True
    deadline_missed: bool = False
    restart: bool = False
    parameters: dict[str, Any] | None = None
    resume: bool = False
    route: Route | None = None
    set_speed: float | None = None
    accelerator: bool = False
    fault: str = ""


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
        if bare and (self._details or self.parameters.get("inputs.objects.topic")):
            self._bag.warnings.append(
                f"the bag lacks the details of {bare} tick(s), "
                "and any resume, set speed, objects or route in them"
            )


def _parameters(text: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError) as error:
        raise UserError(
            f"a status has parameters that cannot be read ({error}); give --ignore-status"
        ) from None


def _tick(status: Any, detail: Any, restart: bool, parameters: dict[str, Any] | None) -> Tick:
    tick = Tick(
        time_of(status),
        ego_of(status.ego) if status.has_ego else None,
        lead_of(status.lead) if status.has_lead else None,
        Recorded(status.command.traction, status.command.brake, status.command.mode),
        status.engaged,
        status.deadline_missed,
        restart,
        parameters,
    )
    return tick if detail is None else _with_detail(tick, detail)


def _with_detail(tick: Tick, detail: Any) -> Tick:
    ego, lead = tick.ego, tick.lead
    if isinstance(ego, Ego):
        ego = (
            Unreadable(ego.stamp, detail.ego_fault)
            if detail.ego_fault
            else replace(ego, yaw_rate=optional(detail, "yaw_rate"))
        )
    if detail.has_objects:
        lead = objects_of(detail.objects)
    elif lead is not None and detail.lead_fault:
        lead = Unreadable(lead.stamp, detail.lead_fault)
    elif isinstance(lead, Lead):
        speed = None if detail.lead_is_range_only else lead.speed
        lead = replace(lead, speed=speed, acceleration=optional(detail, "lead_acceleration"))
    return replace(
        tick,
        ego=ego,
        lead=lead,
        resume=detail.resume,
        route=route_of(detail.route) if detail.has_route else None,
        set_speed=optional(detail, "set_speed"),
        accelerator=detail.accelerator,
        fault=detail.fault,
    )


class SampledTicks:
    """Even ticks, each with the messages that had arrived by then. Without a gap, the road is clear."""

    def __init__(self, series: dict[str, Series], tick: float) -> None:
        self._series = series
        self._step = round(tick * SECOND)
        inputs = [series[name] for name in ("speed", "gap", "objects") if name in series]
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

    def _tick(self, now: float, seen: Seen) -> Tick:
        ego = None
        if "speed" in seen:
            others = (_known(seen, name) for name in ("applied_traction", "applied_brake", "yaw_rate"))
            ego = Ego(seen["speed"][0], _value(seen, "speed"), _value(seen, "grade", 0.0), *others)
        return Tick(
            now, ego, self._lead(now, ego, seen), Recorded(_value(seen, "traction"), _value(seen, "brake"))
        )

    def _lead(self, now: float, ego: Ego | None, seen: Seen) -> Ahead:
        if "gap" not in self._series:
            return Lead(now, math.inf, 0.0)
        names = [name for name in ("gap", "lead_speed", "relative_speed") if name in self._series]
        if not all(name in seen for name in names):
            return None
        ours = _value(seen, "speed") if "relative_speed" in names else 0.0
        speed = ours + _value(seen, names[1]) if names[1:] else None
        track_id = _known(seen, "track_id")
        stamp = min(seen[name][0] for name in names)
        return Lead(stamp, _value(seen, "gap"), speed, None if track_id is None else int(track_id))


def _value(seen: Seen, name: str, absent: float = math.nan) -> float:
    return seen[name][1] if name in seen else absent


def _known(seen: Seen, name: str) -> float | None:
    return None if math.isnan(value := _value(seen, name)) else value


def _checked_count(count: int) -> int:
    if count > MAX_TICKS:
        raise UserError(f"this is {count:,} ticks, and the limit is {MAX_TICKS:,}: split the bag")
    return count

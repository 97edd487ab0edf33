"""What the controller saw, and answered, on each tick of a recording."""

import json
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

from bipm_mpc.errors import UserError
from bipm_mpc.macc.signals import Ego, Lead, Mode, Objects, Route, Unreadable
from bipm_mpc.messages.own import ego_of, lead_of, nanoseconds, objects_of, optional, route_of, time_of
from bipm_mpc.messages.types import Topic
from bipm_mpc.traces.bags.bag import Bag

MAX_TICKS = 5_000_000
# The node repeats its parameters every 100 ticks.
_PARAMETERS_WITHIN = 1000

Ahead = Lead | Objects | Unreadable | None
# A tick's messages come on separate topics, so a recorder can have them this many ticks apart, in any order.
_MOST_APART = 500


class Recorded(NamedTuple):
    """The recorded command. NaN and '' stand for what the bag lacks."""

    traction: float = math.nan
    brake: float = math.nan
    mode: str = ""


@dataclass(frozen=True, slots=True)
class RecordedTick:
    """`restart`: a new controller began here. `parameters`: all of them, if they changed just before.

    `missed`: how many ticks the node skipped just before.
    """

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
    term_inputs: dict[str, float] | None = None
    missed: int = 0


class StatusTicks:
    """The ticks of our own node, exactly as its statuses, and their details, tell them."""

    def __init__(
        self, bag: Bag, topic: Topic, details: Topic | None, terms: Topic | None, safety: Topic | None
    ) -> None:
        self._bag, self._topic, self._details, self._terms = bag, topic, details, terms
        self.count = checked_count(bag.counts[topic])
        self.parameters = self._first_parameters()
        # Of the safety message only the sight is an input, and only these sensors tell one.
        types = (str(self.parameters.get(f"inputs.{name}.type")) for name in ("objects", "gap"))
        self._has_sight = any(name.strip().endswith(("/LaserScan", "/Range")) for name in types)
        self._safety = safety if self._has_sight else None

    def _first_parameters(self) -> dict[str, Any]:
        for _, _, status in islice(self._bag.messages([self._topic]), _PARAMETERS_WITHIN):
            if status.parameters:
                return _parameters(status.parameters)
        self._bag.warnings.append("no status holds the parameters, so the defaults stand in for them")
        return {}

    def __iter__(self) -> Iterator[RecordedTick]:
        expected, lost, bare, text = 0, 0, 0, ""
        knows_route, missed = True, 0
        companions = self._details, self._terms, self._safety
        for status, detail, terms, safety in _with_companions(self._bag, self._topic, *companions):
            if status.tick and status.tick == expected - 1:
                continue
            restart = status.tick < expected
            missing = status.tick - (0 if restart else expected)
            lost += missing
            expected = status.tick + 1
            # If the status that told of a change is lost, the next repeat of the parameters shows it.
            is_news = status.parameters and (status.parameters_changed or text not in ("", status.parameters))
            text = status.parameters or text
            bare += detail is None
            tick = _tick(status, detail, restart, _parameters(text) if is_news else None)
            if safety is not None and isinstance(tick.lead, Lead):
                tick = replace(tick, lead=replace(tick.lead, sight=optional(safety, "sight")))
            if terms is not None:
                tick = replace(
                    tick, term_inputs=dict(zip(terms.input_names, map(float, terms.inputs), strict=False))
                )
            if status.missed_ticks > missed:
                tick = replace(tick, missed=status.missed_ticks - missed)
            missed = status.missed_ticks
            knows_route = tick.route is not None or (knows_route and not missing and detail is not None)
            if not knows_route and detail is not None and len(detail.route.distance):
                # A route may have come on a tick that the bag lacks. The node's reminders stand in for it.
                tick = replace(tick, route=route_of(detail.route))
            yield tick
        if lost:
            self._bag.warnings.append(
                f"the bag lacks the statuses of {lost} tick(s), so the commands after them can differ"
            )
        if self.parameters.get("node.term_inputs") and self._terms is None:
            self._bag.warnings.append("the bag lacks controller/terms, and so the terms' named inputs")
        if self._has_sight and self._safety is None:
            self._bag.warnings.append("the bag lacks controller/safety, and so the sensor's reach")
        if bare and (self._details or self.parameters.get("inputs.objects.topic")):
            self._bag.warnings.append(
                f"the bag lacks the details of {bare} tick(s), "
                "and any resume, set speed, objects or route in them"
            )


def _parameters(text: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError, RecursionError) as error:
        raise UserError(
            f"a status has parameters that cannot be read ({error}); give --ignore-status"
        ) from None


def _tick(status: Any, detail: Any, restart: bool, parameters: dict[str, Any] | None) -> RecordedTick:
    ego = ego_of(status.ego) if status.has_ego else None
    lead = lead_of(status.lead) if status.has_lead else None
    return RecordedTick(
        time_of(status),
        ego if detail is None else _ego_with(ego, detail),
        lead if detail is None else _ahead_with(lead, detail),
        Recorded(status.command.traction, status.command.brake, status.command.mode),
        # While the stack above reverses, the node is engaged and its controller stands by.
        status.engaged and status.command.mode != Mode.DISENGAGED,
        status.deadline_missed,
        restart,
        parameters,
        **({} if detail is None else _further_inputs(detail)),
    )


def _ego_with(ego: Ego | None, detail: Any) -> Ego | Unreadable | None:
    if ego and detail.ego_fault:
        return Unreadable(ego.stamp, detail.ego_fault)
    return replace(ego, yaw_rate=detail.yaw_rate) if ego and detail.has_yaw_rate else ego


def _ahead_with(lead: Lead | None, detail: Any) -> Ahead:
    if detail.has_objects:
        return objects_of(detail.objects)
    if lead and detail.lead_fault:
        return Unreadable(lead.stamp, detail.lead_fault)
    if lead and detail.lead_is_range_only:
        lead = replace(lead, speed=None)
    return (
        replace(lead, acceleration=detail.lead_acceleration)
        if lead and detail.has_lead_acceleration
        else lead
    )


def _further_inputs(detail: Any) -> dict[str, Any]:
    return {
        "resume": detail.resume,
        "route": route_of(detail.route) if detail.has_route else None,
        "set_speed": optional(detail, "set_speed"),
        "accelerator": detail.accelerator,
        "fault": detail.fault,
    }


def checked_count(count: int) -> int:
    if count > MAX_TICKS:
        raise UserError(f"this is {count:,} ticks, and the limit is {MAX_TICKS:,}: split the bag")
    return count


def _with_companions(bag: Bag, statuses: Topic, *companions: Topic | None) -> Iterator[tuple[Any, ...]]:
    """Each status in order, with the same tick's message, or None, from each of the other topics."""
    waiting: deque[Any] = deque()
    known: dict[Topic, dict[tuple[int, int], Any]] = {topic: {} for topic in companions if topic}

    def first() -> tuple[Any, ...]:
        status = waiting.popleft()
        return status, *(topic and known[topic].pop(_key(status), None) for topic in companions)

    for topic, _, message in bag.messages([statuses, *known]):
        if topic == statuses:
            waiting.append(message)
        else:
            known[topic][_key(message)] = message
            if len(known[topic]) > 2 * _MOST_APART:
                del known[topic][next(iter(known[topic]))]
        while waiting and (
            len(waiting) > _MOST_APART or all(_key(waiting[0]) in one for one in known.values())
        ):
            yield first()
    while waiting:
        yield first()


def _key(message: Any) -> tuple[int, int]:
    """A restarted node counts its ticks again, and a looping clock repeats its stamps."""
    return message.tick, nanoseconds(message.header.stamp)

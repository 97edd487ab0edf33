"""One car's signals in a bag: our own topics, found by type, and others that the options map."""

from collections.abc import Collection
from dataclasses import replace
from operator import attrgetter

import numpy as np

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.messages.sources import SPEED_FIELDS, Source, TopicOptions, flag, map_source, yaw_rate_beside
from bipm_mpc.messages.types import (
    CONTROLLER_DETAIL,
    CONTROLLER_SAFETY,
    CONTROLLER_STATUS,
    CONTROLLER_TERMS,
    EGO_STATE,
    FORCE_COMMAND,
    LEAD_STATE,
    PEDAL_COMMAND,
    Topic,
)
from bipm_mpc.traces.bags.bag import Bag
from bipm_mpc.traces.bags.series import Series, held_at, read_series
from bipm_mpc.traces.bags.ticks import StatusTicks
from bipm_mpc.traces.options import RecordingOptions
from bipm_mpc.traces.reading import Account
from bipm_mpc.units import words

FORCE_SIGNALS = ("grade", "traction", "brake")
REPLAY_SIGNALS = ("yaw_rate", "gap", "lead_speed", "relative_speed", *FORCE_SIGNALS)

_OWN_TYPES = {
    "grade": EGO_STATE,
    "gap": LEAD_STATE,
    "lead_speed": LEAD_STATE,
    "traction": FORCE_COMMAND,
    "brake": FORCE_COMMAND,
    "commanded_acceleration": FORCE_COMMAND,
    "commanded_speed": CONTROLLER_DETAIL,
    "accelerator_pedal": PEDAL_COMMAND,
    "brake_pedal": PEDAL_COMMAND,
}
# Signals that usually share a message: a field given for one is looked for on the other's topic.
_BESIDE = {
    "yaw_rate": "speed",
    "grade": "speed",
    "lead_speed": "gap",
    "relative_speed": "gap",
    "brake": "traction",
    "brake_pedal": "accelerator_pedal",
}
_COMMAND_WORDS = {"cmd", "command", "target", "desired", "setpoint", "request"}
COMMAND_SIGNALS = {
    "force": ("traction", "brake"),
    "acceleration": ("commanded_acceleration",),
    "speed": ("commanded_speed",),
    "pedals": ("accelerator_pedal", "brake_pedal"),
}


class Recording:
    def __init__(self, bag: Bag, options: RecordingOptions, account: Account) -> None:
        self.bag, self.options, self.account = bag, options, account
        prefix = f"{options.namespace.strip('/')}/" if options.namespace.strip("/") else ""
        self.topics = [topic for topic in bag.topics if topic.name.lstrip("/").startswith(prefix)]
        if prefix and not self.topics:
            raise UserError(f"--namespace: no topic is under /{prefix} in the bag. {bag.listing()}")

    def status_ticks(self) -> StatusTicks | None:
        topic = None if self.options.ignore_status else self._own(CONTROLLER_STATUS)
        if topic is None:
            return None
        return StatusTicks(
            self.bag, topic, *map(self._own, (CONTROLLER_DETAIL, CONTROLLER_TERMS, CONTROLLER_SAFETY))
        )

    def read(self, signals: tuple[str, ...], others: dict[str, Source] | None = None) -> dict[str, Series]:
        """The car's speed and those of `signals` that the bag has, with what our own messages add to them.

        `others` are read with them, on the same clock.
        """
        sources = {"speed": self._source("speed", self._speed_topic())}
        for signal in signals:
            if topic := self._topic(signal, sources):
                sources[signal] = self._source(signal, topic)
        if "gap" in signals:
            _check_lead(sources, self.account.warnings)
        if others and (yaw_rate := yaw_rate_beside(sources["speed"])):
            sources.setdefault("yaw_rate", yaw_rate)
        sources = {**(others or {}), **sources}
        return read_series(self.bag, sources | _own_extras(sources), self.options.stamps, self.account)

    def _given(self, signal: str) -> TopicOptions:
        return self.options.signals.get(signal, TopicOptions())

    def _own(self, type_name: str) -> Topic | None:
        return only_topic(self.topics, [type_name], "--namespace")

    def _source(self, signal: str, topic: Topic) -> Source:
        return find_source(self.bag, signal, topic, self._given(signal), self.account.warnings)

    def _speed_topic(self) -> Topic:
        if name := self._given("speed").topic:
            return named_topic(self.bag, name, "--speed-topic")
        taken = {given.topic.strip("/") for given in self.options.signals.values() if given.topic}
        free = [topic for topic in self.topics if topic.name.strip("/") not in taken]
        return self._own(EGO_STATE) or speed_topic(self.bag, free, self.account.notes)

    def _topic(self, signal: str, sources: dict[str, Source]) -> Topic | None:
        given = self._given(signal)
        if given.topic:
            return named_topic(self.bag, given.topic, flag(signal, "topic"))
        if given.field and _BESIDE.get(signal) in sources:
            return sources[_BESIDE[signal]].topic
        replaced = signal == "lead_speed" and "relative_speed" in self.options.signals
        topic = self._own(_OWN_TYPES[signal]) if signal in _OWN_TYPES and not replaced else None
        if topic is None and signal in self.options.signals:
            raise UserError(f"give {flag(signal, 'topic')} too. {self.bag.listing()}")
        return topic


def _check_lead(sources: dict[str, Source], warnings: list[str]) -> None:
    speeds = sources.keys() & {"lead_speed", "relative_speed"}
    if len(speeds) > 1:
        raise UserError("give the lead's speed or its relative speed, not both")
    if "gap" in sources and not speeds:
        warnings.append(
            "the lead's speed is estimated from the gap; --lead-speed-topic or --relative-speed-topic maps it"
        )
    if speeds and "gap" not in sources:
        raise UserError("the lead's speed needs a gap: give --gap-topic")


def _own_extras(sources: dict[str, Source]) -> dict[str, Source]:
    extras = {}
    if (ego := sources["speed"].topic).type == EGO_STATE:
        for force in ("traction", "brake"):
            extras[f"applied_{force}"] = Source(ego, force, when=attrgetter("has_applied_forces"))
    if "gap" in sources and (lead := sources["gap"].topic).type == LEAD_STATE:
        extras["track_id"] = Source(lead, "track_id", when=attrgetter("has_track_id"))
    return extras


def named_topic(bag: Bag, name: str, option: str) -> Topic:
    for topic in bag.topics:
        if topic.name.strip("/") == name.strip("/"):
            return topic
    hint = suggestion(name, [topic.name for topic in bag.topics]) or "."
    raise UserError(f"{option}: the bag has no messages on '{name}'{hint} {bag.listing()}")


def only_topic(topics: Collection[Topic], types: Collection[str], option: str) -> Topic | None:
    """The one topic of these types, if there is any. `option` chooses among several."""
    found = [topic for topic in topics if topic.type in types]
    if len(found) > 1:
        raise UserError(f"cannot tell which to use of {', '.join(map(str, found))}: give {option}")
    return found[0] if found else None


def speed_topic(bag: Bag, topics: Collection[Topic], notes: list[str]) -> Topic:
    """Our own message goes before a standard one, and a measured speed before a commanded one."""
    standard = [topic for topic in topics if topic.type in SPEED_FIELDS]
    own = [topic for topic in standard if topic.type == EGO_STATE]
    measured = [topic for topic in standard if not _COMMAND_WORDS & set(words(topic.name))]
    chosen = only_topic(own or measured or standard, SPEED_FIELDS, "--speed-topic")
    if chosen is None:
        raise UserError(
            "no topic is an Odometry, Twist or TwistStamped; for a speed in another message, give "
            f"--speed-topic, --speed-field and --speed-unit. {bag.listing()}"
        )
    if others := [topic.name for topic in standard if topic != chosen]:
        notes.append(f"the speed is from {chosen.name}; --speed-topic can choose {', '.join(others)}")
    return chosen


def find_source(bag: Bag, signal: str, topic: Topic, given: TopicOptions, warnings: list[str]) -> Source:
    return map_source(signal, topic, bag.decoder(topic).leaves(), given, warnings, flag)


def mapped_interface(recording: Recording) -> str | None:
    """The interface whose signals the options name, if they name any."""
    named = [name for name, signals in COMMAND_SIGNALS.items() if recording.options.signals.keys() & signals]
    if len(named) > 1:
        raise UserError(f"give the commands of one interface, not of {' and '.join(named)}")
    return named[0] if named else None


def read_commands(recording: Recording, interface: str) -> dict[str, Series]:
    """Those signals, the speed and any grade. Our own commands are NaN while we were disengaged."""
    signals = COMMAND_SIGNALS[interface]
    # Our commanded speed has no mode, but the forces beside it have.
    beside = ("traction",) if interface == "speed" and not mapped_interface(recording) else ()
    series = recording.read(("grade", *signals, *beside))
    missing = [flag(signal, "topic") for signal in signals if signal not in series]
    if missing and interface != "force":
        raise UserError(f"to fit the interface {interface}, give {' and '.join(missing)}")
    if beside and "traction" in series:
        command = series["commanded_speed"]
        disengaged = np.isnan(held_at(series["traction"], command.stamps))
        series["commanded_speed"] = replace(command, values=np.where(disengaged, np.nan, command.values))
    return series

"""Finds the topic of a bag that carries a signal."""

from collections.abc import Collection

from bipm_mpc.errors import UserError, suggestion
from bipm_mpc.messages.signals import SPEED_FIELDS
from bipm_mpc.messages.sources import Source, TopicOptions, flag, map_source
from bipm_mpc.messages.types import EGO_STATE, Topic
from bipm_mpc.messages.units import words
from bipm_mpc.traces.bags.bag import Bag

_COMMAND_WORDS = {"cmd", "command", "target", "desired", "setpoint", "request"}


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

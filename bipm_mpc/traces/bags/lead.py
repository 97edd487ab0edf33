"""A lead from a bag: our own lead messages, or any recorded speed."""

from operator import eq
from pathlib import Path

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.messages.own import SECOND
from bipm_mpc.messages.sources import Source, TopicOptions
from bipm_mpc.messages.types import EGO_STATE, LEAD_STATE, Topic
from bipm_mpc.traces.bags.bag import Bag, open_bag
from bipm_mpc.traces.bags.recording import find_source, named_topic, only_topic, speed_topic
from bipm_mpc.traces.bags.series import Series, read_series
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.reading import MAX_SPEED, Account, make_trace
from bipm_mpc.traces.trace import LeadTrace
from bipm_mpc.units import GRADE, LENGTH, SPEED

RARE = 0.02


def read_bag_lead(path: Path, options: ReadOptions, account: Account) -> LeadTrace:
    with open_bag(path, account.warnings, options.msg_path) as bag:
        topics = [
            {"name": topic.name, "type": topic.type, "messages": bag.counts[topic]} for topic in bag.topics
        ]
        account.facts.update(storage=bag.format, files=bag.file_count, topics=topics)
        series = read_series(bag, _sources(bag, options, account), options.stamps, account)
    return trace_of(bag.name, series, account)


def _sources(bag: Bag, options: ReadOptions, account: Account) -> dict[str, Source]:
    if options.speed_topic:
        topic = named_topic(bag, options.speed_topic, "--speed-topic")
    else:
        own_lead = only_topic(bag.topics, [LEAD_STATE], "--speed-topic")
        topic = own_lead or speed_topic(bag, bag.topics, account.notes)
    given = TopicOptions(field=options.speed_field, unit=options.speed_unit)
    sources = {"speed": find_source(bag, "speed", topic, given, account.warnings)}
    if topic.type == EGO_STATE:
        sources["grade"] = Source(topic, "grade", GRADE.si)
    if topic.type == LEAD_STATE:
        sources["gap"] = Source(topic, "gap", LENGTH.si)
        if ego := _nearest(topic, [other for other in bag.topics if other.type == EGO_STATE]):
            sources["follower_speed"] = Source(ego, "speed", SPEED.si)
            sources["grade"] = Source(ego, "grade", GRADE.si)
    return sources


def _nearest(topic: Topic, others: list[Topic]) -> Topic | None:
    """The one that shares most of the topic's namespace: in a platoon, the same car's."""
    return max(
        others, key=lambda other: sum(map(eq, topic.name.split("/"), other.name.split("/"))), default=None
    )


def trace_of(name: str, series: dict[str, Series], account: Account) -> LeadTrace:
    """`series` are named as the trace's fields. A gap comes from the same messages as the speed."""
    speed = series["speed"]
    usable = np.isfinite(speed.values)
    # A bag cannot be mended by hand, so a rare absurd value, such as a bus's mark for 'invalid', is dropped.
    absurd = np.abs(speed.values) > MAX_SPEED
    if absurd.mean() < RARE:
        usable &= ~absurd
    if "gap" in series:
        usable &= np.isfinite(series["gap"].values)
    needed = "a car ahead with a sound speed" if "gap" in series else "a sound speed"
    if not usable.any():
        raise UserError(
            f"{account.used['speed']} never has {needed}: give another --speed-topic or --speed-field"
        )
    if not usable.all():
        account.warnings.append(f"left out {(~usable).sum()} message(s) without {needed}")
    start = speed.stamps[0]
    time = (speed.stamps[usable] - start) / SECOND
    signals = {
        role: other.values[usable]
        if role in ("speed", "gap")
        else np.interp(time, (other.stamps - start) / SECOND, other.values)
        for role, other in series.items()
    }
    return make_trace(name, {"time": time, **signals}, lambda sample: f"{time[sample]:.2f} s", account)

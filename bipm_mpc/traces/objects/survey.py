"""What `bipm-mpc inspect` says of the lists of objects in a file."""

from pathlib import Path
from typing import Any

from bipm_mpc.config.schema import Params
from bipm_mpc.macc.signals import Objects, Unreadable
from bipm_mpc.traces.bags.bag import open_bag
from bipm_mpc.traces.bags.files import is_bag
from bipm_mpc.traces.bags.recording import Recording
from bipm_mpc.traces.objects.bag import KNOWN_LISTS, as_mapped, lists_in
from bipm_mpc.traces.objects.table import part_of, read_object_table
from bipm_mpc.traces.objects.ticks import Lists, ObjectTicks
from bipm_mpc.traces.options import ReadOptions, RecordingOptions
from bipm_mpc.traces.reading import Account
from bipm_mpc.traces.tables.columns import Column


def survey(
    path: Path, options: ReadOptions, inputs: dict[str, Any], account: Account
) -> dict[str, Any] | None:
    """Figures of the objects as the controller would be given them. None if a bag has none."""
    speed = {
        "topic": options.speed_topic,
        "field": options.speed_field or options.speed_column,
        "unit": options.speed_unit,
    }
    params = Params().updated(
        {"inputs": {**inputs, "speed": {key: text or "" for key, text in speed.items()}}}
    )
    if not is_bag(path):
        return _figures(read_object_table(path, options, params, account))
    with open_bag(path, account.warnings, options.msg_path) as bag:
        recording = Recording(bag, RecordingOptions({}, stamps=options.stamps, inputs=inputs), account)
        lists = lists_in(as_mapped(recording, params), params)
        return None if lists is None else _figures(lists)


def _figures(lists: Lists) -> dict[str, Any]:
    counts, ids, unreadable = [0], set[int | None](), 0
    farthest = fastest = 0.0
    for tick in ObjectTicks(lists):
        unreadable += isinstance(tick.lead, Unreadable)
        if isinstance(tick.lead, Objects):
            objects = tick.lead.objects
            counts.append(len(objects))
            ids.update(item.track_id for item in objects)
            farthest = max([farthest, *(item.x for item in objects)])
            fastest = max([fastest, *(item.speed or 0.0 for item in objects)])
    stamps = lists.series["objects"].stamps
    return {
        "frames": len(stamps),
        "duration_s": float(stamps[-1] - stamps[0]) / 1e9,
        "mean_objects": sum(counts) / max(len(counts) - 1, 1),
        "most_objects": max(counts),
        "track_ids": len(ids - {None}),
        "farthest_m": farthest,
        "max_speed_mps": fastest,
        "max_ego_speed_mps": float(max([0.0, *lists.series["speed"].values.tolist()])),
        "unreadable_ticks": unreadable,
    }


def seems_to_have_objects(facts: dict[str, Any]) -> bool:
    """By the topics or the columns in an account's facts."""
    parts = {part_of(Column(0, name)) for name in facts.get("columns", [])}
    types = {topic["type"] for topic in facts.get("topics", [])}
    return parts >= {"x", "y", "ego_speed"} or not types.isdisjoint(KNOWN_LISTS)

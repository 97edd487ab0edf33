"""A table with a row for each object in each frame."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.messages.adapters.arrays import NUMBERS, detection_of
from bipm_mpc.messages.adapters.detections import Detection, track_id_of
from bipm_mpc.messages.adapters.objects import placed
from bipm_mpc.messages.own import SECOND
from bipm_mpc.messages.sources import flag
from bipm_mpc.tables.cells import is_missing
from bipm_mpc.traces.bags.series import Series
from bipm_mpc.traces.objects.ticks import Lists
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.reading import LONG_STEP, MAX_SPEED, Account, Floats, check_duration
from bipm_mpc.traces.tables.columns import ALONG_SIGHT, Column, Role, listed
from bipm_mpc.traces.tables.table import FileTable, Rows
from bipm_mpc.traces.tables.times import check_times, read_times, time_columns
from bipm_mpc.units import LENGTH, SPEED, YAW_RATE, split_brackets, words

FLAGS = {
    "ego_speed": "--speed-field",
    "yaw_rate": "--yaw-rate-field",
    **{
        part: f"--objects-{part.replace('_', '-')}"
        for part in ("x", "y", "speed", "lateral_speed", "length", "width", "track_id")
    },
}
_FILLER = {"obj", "object", "target", "track", "pos", "position", "dist", "distance", "rel", "relative", "in"}
_PLAIN_NAMES = {
    "x": ("x", "dx", "longitudinal"),
    "y": ("y", "dy", "lateral"),
    "length": ("length",),
    "width": ("width",),
    "track_id": ("id", "trackid", "objectid", "uuid"),
}
_SPEED_WORDS = {"speed", "velocity", "vel", "v"}
# The columns that are about our car, with the signal of each and its quantity.
_OURS = {"ego_speed": ("speed", SPEED), "yaw_rate": ("yaw_rate", YAW_RATE)}
# Slower than this, a sensor's silence is no frame.
_LONGEST_PERIOD = 0.5
_WIDEST_BEARING = math.radians(75.0)


def part_of(column: Column) -> str | None:
    """One of FLAGS, as far as the name says."""
    said = words(split_brackets(column.name)[0])
    found = set(said)
    if {"yaw", "rate"} <= found or "yawrate" in found:
        return "yaw_rate"
    if column.role is Role.FOLLOWER_SPEED:
        return "ego_speed"
    if "vy" in found or (found & _SPEED_WORDS and found & {"y", "lateral"}):
        return None if "ego" in found else "lateral_speed"
    is_radars = {"range", "rate"} <= found or found & {"vrel", "vr", "doppler", "rangerate"}
    if column.role in (Role.SPEED, Role.RELATIVE_SPEED) or is_radars:
        return "speed"
    core = "".join(word for word in LENGTH.split(said)[0] if word not in _FILLER)
    return next((part for part, names in _PLAIN_NAMES.items() if core in names), None)


def velocity_of(column: Column) -> str:
    """As a value of `inputs.objects.velocity`. A bare vx could be either."""
    found = set(words(column.name))
    if found & {"closing", "approach"}:
        raise UserError(f"{column} is positive when closing: turn its sign, and name it relative_speed")
    if found & {"ground", "abs", "absolute", "comp", "compensated"}:
        return "ground"
    if column.role is Role.RELATIVE_SPEED or found & {"vrel", *ALONG_SIGHT}:
        return "relative"
    return "ground" if "speed" in found else "auto"


def choose_parts(table: FileTable, given: Mapping[str, str | None]) -> dict[str, Column]:
    """`given` has the names that options give; 'none' leaves a part out."""
    named = {part: name for part, name in given.items() if name}
    chosen = {part: table.named(name, FLAGS[part]) for part, name in named.items() if name != "none"}
    free = [column for column in table.columns if column not in chosen.values()]
    for part in (part for part in FLAGS if part not in named):
        candidates = [column for column in free if part_of(column) == part]
        if len(candidates) > 1:
            raise UserError(f"cannot tell which to use of {listed(candidates)}: give {FLAGS[part]}")
        if candidates:
            chosen[part] = candidates[0]
    needed = ("ego_speed", "x") if "y" in named else ("ego_speed", "x", "y")
    if missing := [FLAGS[part] for part in needed if part not in chosen]:
        raise UserError(
            "this is not a bag, and a table of objects needs our speed and each object's x and y: "
            f"give {' and '.join(missing)}, among {table.listing}. "
            "A table of one lead is a LEAD, as for bipm-mpc simulate"
        )
    return chosen


def read_object_table(path: Path, options: ReadOptions, params: Params, account: Account) -> Lists:
    """`params.inputs` may name columns and units, as it names a message's fields."""
    inputs = params.inputs
    given = {part: getattr(inputs.objects, part) for part in FLAGS if part not in _OURS}
    given |= {part: getattr(inputs, signal).field for part, (signal, _) in _OURS.items()}
    table = FileTable(path, options, account)
    parts, clocks = choose_parts(table, given), time_columns(table, options)
    if not clocks:
        raise UserError(f"cannot tell which is the time of {table.listing}: give --time-column")
    table.load([*clocks, *parts.values()])
    times = read_times(table, clocks, options)
    rows = table.sample_rows({times.column: times.seconds})
    rows = rows[np.argsort(times.seconds.values[rows], kind="stable")]
    time = times.seconds.values[rows] - times.seconds.values[rows[0]]
    check_duration(time[-1], "check --time-column and --time-unit")

    ids = _track_ids(table, parts.pop("track_id", None), rows, time, account)
    values = {part: _in_si(table, part, column, rows, params) for part, column in parts.items()}
    if "speed" in parts and "lateral_speed" not in parts and ALONG_SIGHT & set(words(parts["speed"].name)):
        values["speed"] = _along_x(values)
    frames, speed = np.unique(time), _ours(parts["ego_speed"], time, values["ego_speed"])
    check_times(times, frames, np.interp(frames, *speed))
    time = _without_long_holes(time, lambda row: table.place(rows[row]), account)
    ours = {
        signal: _ours(parts[part], time, values.pop(part))
        for part, (signal, _) in _OURS.items()
        if part in parts
    }
    frames = _with_empty_frames(np.unique(time), account)
    stamps = np.round(frames * SECOND).astype(np.int64)
    signals = {signal: np.interp(frames, *known) for signal, known in ours.items()}
    signals["objects"] = np.arange(float(len(frames)))
    velocity = _velocity(parts, params, account)

    def messages() -> Iterator[list[Detection]]:
        for start, end in pairwise([*np.searchsorted(time, frames).tolist(), len(time)]):
            yield list(_detections(values, ids, range(start, end)))

    return Lists(
        path.name,
        {name: Series(stamps, stamps, signal) for name, signal in signals.items()},
        messages,
        lambda detections, stamp, places: placed(detections, velocity, "", stamp, places),
        params,
    )


def _detections(values: dict[str, Floats], ids: list[int | None], rows: range) -> Iterator[Detection]:
    """A row with no position is a frame with nothing in it. One with half of it is a malformed object."""
    for row in rows:
        numbers = {
            part: value for part, column in values.items() if not math.isnan(value := column.item(row))
        }
        if numbers.keys() & {"x", "y"}:
            yield detection_of({part: math.nan for part in ("x", "y") if part in values} | numbers, ids[row])


def _in_si(table: FileTable, part: str, column: Column, rows: Rows, params: Params) -> Floats:
    numbers = table.numbers(column)
    table.refuse_unreadable(column, numbers, rows)
    if part in _OURS:
        (signal, quantity), name = _OURS[part], "unit"
    else:
        signal, (quantity, name) = "objects", NUMBERS[part]
    given, option = getattr(getattr(params.inputs, signal), name), flag(signal, name)
    values = table.in_si(part, column, numbers, quantity, given, option)[rows]
    if part == "ego_speed":
        for row in rows[np.abs(values) > MAX_SPEED][:1]:
            raise UserError(f"{table.place(row)}: no car has the speed in {column}; check {option}")
    return values


def _along_x(values: dict[str, Floats]) -> Floats:
    """The speed along x, from that along the line of sight. Far to the side, it cannot be told."""
    bearing = np.arctan2(values.get("y", 0.0), np.abs(values["x"]))
    return np.where(np.abs(bearing) < _WIDEST_BEARING, values["speed"] / np.cos(bearing), np.nan)


def _ours(column: Column, time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """It need be on only one row of a frame."""
    known = np.isfinite(values)
    if not known.any():
        raise UserError(f"{column} has no numbers")
    return time[known], values[known]


def _track_ids(
    table: FileTable, column: Column | None, rows: Rows, time: Floats, account: Account
) -> list[int | None]:
    if column is None:
        return [None] * len(rows)
    cells, numbers = table.cells(column), table.numbers(column).values.tolist()
    names: list[Any] = [
        numbers[row] if math.isfinite(numbers[row]) or is_missing(cells[row]) else cells[row].strip()
        for row in rows
    ]
    ids = [track_id_of(name) for name in names]
    account.used["track_id"], account.units["track_id"] = column.name or str(column), "any form"
    last: dict[int, int] = {}
    steps = []
    for row, frame, track in zip(rows, np.unique(time, return_inverse=True)[1].tolist(), ids, strict=True):
        if track is not None:
            if track in last:
                steps.append((frame - last[track], row))
            last[track] = frame
    if twice := [row for step, row in steps if step == 0]:
        account.warnings.append(
            f"{len(twice)} row(s) repeat an id at one time, first at {table.place(twice[0])}"
        )
    if steps and 2 * sum(step > 1 for step, _ in steps) > len(steps):
        raise UserError(f"the objects in {column} take turns: give all the rows of a frame the same time")
    return ids


def _without_long_holes(time: Floats, place: Callable[[int], str], account: Account) -> Floats:
    """Every tick of a hole would be replayed, though nothing is known of it."""
    excess = np.maximum(np.diff(time, prepend=time[0]) - LONG_STEP, 0.0)
    if excess.any():
        account.warnings.append(
            f"{np.count_nonzero(excess)} hole(s) are cut to {LONG_STEP:g} s, so later times are up to "
            f"{excess.sum():.0f} s early; the longest ends at {place(int(excess.argmax()))}"
        )
    return time - excess.cumsum()


def _with_empty_frames(frames: Floats, account: Account) -> Floats:
    """A frame with no object has no row."""
    if len(frames) < 2:
        raise UserError("a table of objects needs at least two frames at different times")
    steps = np.diff(frames)
    period = float(np.median(steps))
    lacking = np.maximum(np.round(steps / max(period, 0.01)).astype(int) - 1, 0)
    if period > _LONGEST_PERIOD or not lacking.any():
        return frames
    account.notes.append(f"{lacking.sum()} frame(s) have no row, and are read as a clear road")
    added = [np.linspace(frames[at], frames[at + 1], lacking[at] + 2)[1:-1] for at in np.flatnonzero(lacking)]
    return np.sort(np.concatenate([frames, *added]))


def _velocity(parts: dict[str, Column], params: Params, account: Account) -> str:
    objects = params.inputs.objects
    if "length" in parts and objects.point == "centre":
        account.notes.append(f"{parts['x']} is read as the centre, less half the length (--objects-point)")
    if "speed" not in parts:
        account.warnings.append("no column has the objects' speeds, so they are estimated (--objects-speed)")
        return "ground"
    velocity = velocity_of(parts["speed"]) if objects.velocity == "auto" else objects.velocity
    if velocity == "auto":
        raise UserError(f"is {parts['speed']} over the ground, or relative? Give --objects-velocity")
    account.notes.append(f"{parts['speed']} is read as a {velocity} velocity (--objects-velocity)")
    return velocity

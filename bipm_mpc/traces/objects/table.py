"""A table with a row for each object in each frame."""

import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.messages.adapters.arrays import NUMBERS, detection_of
from bipm_mpc.messages.adapters.detections import Detection, track_id_of
from bipm_mpc.messages.adapters.objects import placed
from bipm_mpc.messages.own import SECOND
from bipm_mpc.messages.sources import flag
from bipm_mpc.traces.bags.series import Series
from bipm_mpc.traces.objects.columns import FLAGS, choose_parts, velocity_of
from bipm_mpc.traces.objects.ticks import Lists
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.reading import MAX_SPEED, Account, Floats, check_duration
from bipm_mpc.traces.tables.body import Body
from bipm_mpc.traces.tables.cells import is_missing
from bipm_mpc.traces.tables.choice import listed, time_columns
from bipm_mpc.traces.tables.roles import Column
from bipm_mpc.traces.tables.rows import open_sheets
from bipm_mpc.traces.tables.table import DECIMALS, choose_sheet
from bipm_mpc.traces.tables.times import check_plausible_as_seconds, read_times
from bipm_mpc.units import SPEED, TIME, YAW_RATE

Rows = NDArray[np.intp]
# The columns that are about our car, with the signal of each and its quantity.
_OURS = {"ego_speed": ("speed", SPEED), "yaw_rate": ("yaw_rate", YAW_RATE)}
# Slower than this, a sensor's silence is no frame.
_LONGEST_PERIOD = 0.5


def read_object_table(path: Path, options: ReadOptions, params: Params, account: Account) -> Lists:
    """`params.inputs` may name columns and units, as it names a message's fields."""
    inputs = params.inputs
    given = {part: getattr(inputs.objects, part) for part in FLAGS if part not in _OURS}
    given |= {part: getattr(inputs, signal).field for part, (signal, _) in _OURS.items()}
    with open_sheets(path) as sheets:
        sheet, layout = choose_sheet(sheets, options.sheet)
        account.facts.update(sheet.facts, columns=[column.name for column in layout.columns])
        parts, clocks = choose_parts(layout, given), time_columns(layout, options)
        if not clocks:
            raise UserError(f"cannot tell which is the time of {listed(layout.numeric)}: give --time-column")
        columns = list(dict.fromkeys([*clocks, *parts.values()]))
        body = Body(sheet, layout, columns, DECIMALS[options.decimal], sheet.separator is not None)
    times = read_times(
        body, clocks, TIME.option(options.time_unit, "--time-unit") if options.time_unit else None
    )
    account.used["time"], account.units["time"] = times.column.name, times.unit
    rows = body.sample_rows({times.column: times.seconds}, account)
    rows = rows[np.argsort(times.seconds.values[rows], kind="stable")]
    time = times.seconds.values[rows] - times.seconds.values[rows[0]]
    check_duration(time[-1], "check --time-column and --time-unit")

    ids = _track_ids(body, parts.pop("track_id", None), rows, time, account)
    values = {part: _in_si(body, part, column, rows, params, account) for part, column in parts.items()}
    frames = np.unique(time)
    ours = {
        signal: _ours(parts[part], time, values.pop(part))
        for part, (signal, _) in _OURS.items()
        if part in parts
    }
    if times.assumed:
        check_plausible_as_seconds(times.column, frames, np.interp(frames, *ours["speed"]))
        account.notes.append(f"{times.column} names no unit and is read as seconds (--time-unit)")
    frames = _with_empty_frames(frames, account)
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


def _in_si(body: Body, part: str, column: Column, rows: Rows, params: Params, account: Account) -> Floats:
    numbers = body.numbers(column)
    body.refuse_unreadable(column, numbers, rows)
    if part in _OURS:
        (signal, quantity), name = _OURS[part], "unit"
    else:
        signal, (quantity, name) = "objects", NUMBERS[part]
    given, option = getattr(getattr(params.inputs, signal), name), flag(signal, name)
    if numbers.unit and not quantity.named(numbers.unit):
        raise UserError(f"{column} is in '{numbers.unit}', which is none of {quantity.choices}")
    stated = quantity.named(numbers.unit) or column.unit(quantity)
    unit = quantity.option(given, option) if given else stated
    if unit is None:
        raise UserError(f"{column} does not name its unit: give {option} ({quantity.choices})")
    if stated and stated != unit:
        account.warnings.append(f"{column} says {stated.name}, but is read as {unit.name}, as asked")
    values = unit.to_si(numbers.values[rows])
    if part == "ego_speed":
        for row in rows[np.abs(values) > MAX_SPEED][:1]:
            raise UserError(f"{body.place(row)}: no car has the speed in {column}; check {option}")
    account.used[part], account.units[part] = column.name or str(column), unit.name
    return values


def _ours(column: Column, time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """It need be on only one row of a frame."""
    known = np.isfinite(values)
    if not known.any():
        raise UserError(f"{column} has no numbers")
    return time[known], values[known]


def _track_ids(
    body: Body, column: Column | None, rows: Rows, time: Floats, account: Account
) -> list[int | None]:
    if column is None:
        return [None] * len(rows)
    cells, numbers = body.cells(column), body.numbers(column).values.tolist()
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
            f"{len(twice)} row(s) repeat an id at one time, first at {body.place(twice[0])}"
        )
    if steps and 2 * sum(step > 1 for step, _ in steps) > len(steps):
        raise UserError(f"the objects in {column} take turns: give all the rows of a frame the same time")
    return ids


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

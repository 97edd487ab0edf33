"""A lead from a table."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.tables.cells import Numbers
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.reading import SECOND_CAR, Account, Floats, ground_speed, make_trace
from bipm_mpc.traces.tables.by_distance import lead_by_distance
from bipm_mpc.traces.tables.choice import Choice, ask_for_speed, choose_columns
from bipm_mpc.traces.tables.columns import Column, listed
from bipm_mpc.traces.tables.road_columns import is_by_place, kinds_of
from bipm_mpc.traces.tables.table import FileTable, Rows
from bipm_mpc.traces.tables.times import Times, check_times, read_times
from bipm_mpc.traces.trace import LeadTrace
from bipm_mpc.units import GRADE, LENGTH, SPEED

_QUANTITIES = {
    "speed": (SPEED, "speed_unit"),
    "follower_speed": (SPEED, "speed_unit"),
    "relative_speed": (SPEED, "relative_speed_unit"),
    "grade": (GRADE, "grade_unit"),
    "gap": (LENGTH, "gap_unit"),
    "second_speed": (SPEED, "speed_unit"),
    "second_gap": (LENGTH, "gap_unit"),
}


def read_table(path: Path, options: ReadOptions, account: Account) -> LeadTrace:
    table = FileTable(path, options, account)
    kinds = kinds_of(table.numeric, table.is_vdri)
    way: dict[str, Column] = {}
    if options.time_column is None and options.time_step is None and is_by_place(kinds):
        way = {
            kind: column
            for column, kind in reversed(kinds_of(table.columns, table.is_vdri).items())
            if kind in ("distance", "end", "stop")
        }
    choice = choose_columns(table, options, way.get("distance"))
    by_number = all(str(given).isdecimal() for given in (options.time_column, options.speed_column))
    table.load([*choice.columns, *way.values()], strict_width=not by_number)
    speed = _speed(table, choice, options)
    if "distance" in way:
        rows = table.sample_rows({way["distance"]: table.numbers(way["distance"]), choice.speeds[0]: speed})
        signals = _signals(table, choice, options, speed, rows)
        trace = lead_by_distance(path.stem, table, way | {"speed": choice.speeds[0]}, rows, signals)
    else:
        times = read_times(table, choice.times, options)
        rows = table.sample_rows({times.column: times.seconds, choice.speeds[0]: speed})
        rows = _in_time_order(table, times, rows)
        account.facts["first_sample"] = table.place(rows[0]) if rows.size else ""
        check_times(times, times.seconds.values[rows], speed.values[rows])
        signals = {"time": times.seconds.values[rows], **_signals(table, choice, options, speed, rows)}
        trace = make_trace(path.stem, signals, lambda sample: table.place(rows[sample]), account)
    table.note_unused()
    return trace


def _in_si(table: FileTable, role: str, column: Column, numbers: Numbers, options: ReadOptions) -> Floats:
    quantity, option = _QUANTITIES[role]
    flag = f"--{option.replace('_', '-')}"
    return table.in_si(role, column, numbers, quantity, getattr(options, option), flag, role == "grade")


def _speed(table: FileTable, choice: Choice, options: ReadOptions) -> Numbers:
    account, rivals = table.account, choice.speeds
    numbers = table.numbers(rivals[0])
    speed = _in_si(table, "speed", rivals[0], numbers, options)
    for rival in rivals[1:]:
        other = table.numbers(rival).in_si(SPEED, rival.unit(SPEED) or SPEED.si)
        # The same speed in two units differs only by rounding, to whole mph at worst.
        if not np.allclose(speed, other, rtol=0.0, atol=0.25, equal_nan=True):
            raise UserError(f"{ask_for_speed(rivals, options)}. The speeds are {listed(rivals)}")
    if choice.sideways:
        unit = SPEED.option(account.units["speed"], "--speed-unit")
        if (length := ground_speed(speed, table.numbers(choice.sideways).in_si(SPEED, unit))) is not None:
            speed = length
            account.used["sideways"], account.units["sideways"] = choice.sideways.name, unit.name
            account.warnings.append(
                f"the car moves along {choice.sideways} as well as {rivals[0]}, so the speed is the length "
                f"of both; --speed-column {rivals[0].index + 1} takes x alone"
            )
    return replace(numbers, values=speed)


def _signals(
    table: FileTable, choice: Choice, options: ReadOptions, speed: Numbers, rows: Rows
) -> dict[str, Floats]:
    """All but the time, under the names of a trace's fields."""
    signals = {"speed": speed.values[rows]}
    asked_for = {"gap": options.gap_column, "follower_speed": options.follower_column}
    for role, column in choice.extras.items():
        numbers = table.numbers(column)
        if not np.isfinite(numbers.values).any():
            table.account.warnings.append(f"{column} has no numbers and is left out")
            continue
        table.refuse_unreadable(column, numbers, rows)
        try:
            signals[role] = _in_si(table, role, column, numbers.only(rows), options)[rows]
        except UserError as error:
            # The lead can do without another car or a gap that nobody asked for.
            if asked_for.get(role, role not in SECOND_CAR):
                raise
            table.account.warnings.append(f"{error} to have it read")
    if "relative_speed" in signals:
        signals["follower_speed"] = signals["speed"]
        signals["speed"] = signals["speed"] + signals.pop("relative_speed")
        for row in rows[np.isnan(signals["speed"])][:1]:
            raise UserError(f"{table.place(row)}: the relative speed is missing")
    return signals


def _in_time_order(table: FileTable, times: Times, rows: Rows) -> Rows:
    steps = np.diff(times.seconds.values[rows])
    if (steps < 0).any() and (steps <= 0).all():
        table.account.notes.append("the newest row comes first, so the table is read from the bottom")
        return rows[::-1]
    for row in rows[1:][steps < 0][:1]:
        cell = table.cells(times.column)[row].strip()
        raise UserError(
            f"{table.place(row)}: the time goes back, to '{cell}' in {times.column}; "
            "sort or split the table, or check --time-column and --decimal"
        )
    if 2 * (steps == 0).sum() > steps.size + 1:
        raise UserError(
            f"most rows repeat the time in {times.column}: give a finer --time-column, or --time-step"
        )
    return rows

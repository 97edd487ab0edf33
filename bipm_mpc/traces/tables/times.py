"""A table's time column, of numbers or of times of day and dates, in seconds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from functools import lru_cache

import numpy as np
from dateutil import parser

from bipm_mpc.errors import UserError
from bipm_mpc.tables.cells import CLOCK, Numbers, is_missing
from bipm_mpc.traces.options import ReadOptions
from bipm_mpc.traces.reading import Floats, check_duration
from bipm_mpc.traces.tables.columns import Column, Role, listed
from bipm_mpc.traces.tables.table import FileTable
from bipm_mpc.units import DISTANCE, TIME, Unit

# Unix times from 2001 to 2096. In s, ms, µs and ns these ranges lie far apart, so the size tells the unit.
_UNIX_TIMES = (1e9, 4e9)
_FEWEST_TO_JUDGE = 20
DAY = 86400.0
_ANY_DAY = datetime(2000, 1, 1)


@dataclass
class Times:
    """`assumed`: nothing names the unit, so the times are taken as seconds and must look like them."""

    column: Column
    seconds: Numbers
    unit: str
    assumed: bool = False

    @property
    def known(self) -> Floats:
        return self.seconds.values[np.isfinite(self.seconds.values)]


def time_columns(table: FileTable, options: ReadOptions) -> list[Column]:
    if options.time_step is not None:
        return []
    if options.time_column is not None:
        return [table.named(options.time_column, "--time-column")]
    candidates = table.with_role(Role.TIME)
    if not candidates and len(table.numeric) == 2:
        return [column for column in table.numeric if column.role is None and column.unit(TIME)]
    return sorted(candidates, key=lambda column: column.unit(TIME) is None)


def read_times(table: FileTable, candidates: list[Column], options: ReadOptions) -> Times:
    account, step = table.account, options.time_step
    if step is not None:
        if not step > 0:
            raise UserError(f"--time-step must be more than 0, not {step:g}")
        account.used["time"], account.units["time"] = f"steps of {step:g}", "s"
        seconds = Numbers(step * np.arange(float(len(table))), np.zeros(len(table), bool))
        return Times(Column(-1, "time"), seconds, "s")
    given = TIME.option(options.time_unit, "--time-unit") if options.time_unit else None
    times = _best(table, candidates, given)
    if given and (stated := times.column.unit(TIME)) and stated != given:
        account.warnings.append(f"{times.column} says {stated.name}, but is read as {given.name}, as asked")
    if times.assumed:
        account.notes.append(f"{times.column} names no unit and is read as seconds (--time-unit)")
    account.used["time"], account.units["time"] = times.column.name or str(times.column), times.unit
    return times


def _best(table: FileTable, candidates: list[Column], given: Unit | None) -> Times:
    """Of several candidates, those that run forward must agree; the one with the finest steps serves."""
    if len(candidates) == 1:
        return _read(table, candidates[0], given)
    readings = []
    for column in candidates:
        try:
            times = _read(table, column, given)
        except UserError:
            continue
        if 2 * times.known.size > len(table) and np.ptp(times.known) > 0 and _one_way(times.known[:-1]):
            readings.append(times)
    readings = [times for times in readings if not times.assumed] or readings
    if not readings or not all(_agree(readings[0], other) for other in readings[1:]):
        raise UserError(f"cannot tell which of {listed(candidates)} is the time: give --time-column")
    return max(readings, key=lambda times: np.unique(times.known[:-1]).size // 2)


def _read(table: FileTable, column: Column, given: Unit | None) -> Times:
    cells = table.cells(column)
    if _has_clock_times(cells):
        return Times(column, _parse_clock_times(cells, given or column.unit(TIME)), "clock time")
    del cells
    numbers = table.numbers(column)
    known = numbers.values[np.isfinite(numbers.values)]
    if not given and any(map(DISTANCE.named, numbers.typed)):
        raise UserError(
            f"the cells of {column} name a length: if that is a distance, put the unit in the "
            "column's name, as in 's [m]'; if a time, give --time-unit"
        )
    unit = given or column.unit(TIME) or _unix_unit(known)
    if unit is None and numbers.typed and not numbers.bare.size:
        unit = TIME.named(next(iter(numbers.typed)))
    if unit is None and (column.remark or numbers.typed):
        raise UserError(f"{column} names no known unit of time: give --time-unit ({TIME.choices})")
    if unit and numbers.typed:
        return Times(column, replace(numbers, values=numbers.in_si(TIME, unit)), unit.name)
    if unit is None and _is_packed_clock(known):
        packed = numbers.values
        numbers.values = packed // 10_000 * 3600 + packed // 100 % 100 * 60 + packed % 100
        return Times(column, numbers, "hhmmss")
    if known.size:
        numbers.values = (unit or TIME.si).to_si(numbers.values - known[0])
        if abs(known[0]) * (unit or TIME.si).factor > 1e6:
            # At this size a float holds no more than microseconds; the rest is rounding noise.
            numbers.values = numbers.values.round(6)
    return Times(column, numbers, (unit or TIME.si).name, assumed=unit is None)


def _unix_unit(values: Floats) -> Unit | None:
    for unit in filter(None, map(TIME.named, ("s", "ms", "us", "ns"))):
        if values.size and _UNIX_TIMES[0] < values[0] * unit.factor < _UNIX_TIMES[1]:
            return unit
    return None


def _is_packed_clock(values: Floats) -> bool:
    """GPS loggers write 10:15:59 as 101559, so the number leaps by 41 at a minute, and 4041 at an hour."""
    steps = np.diff(values)
    leaps = steps[np.diff(values // 100) > 0] % 4000
    return bool(leaps.size and (values % 100 < 60).all() and np.abs(leaps - 40 - np.median(steps)).max() < 1)


def _one_way(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _agree(first: Times, second: Times) -> bool:
    """To within a second, as one of them may be a clock without fractions."""
    offsets = (first.seconds.values - second.seconds.values)[:-1]
    offsets = offsets[np.isfinite(offsets)]
    return offsets.size > 0 and bool(np.ptp(offsets) <= 1.0)


def check_times(times: Times, time: Floats, speed: Floats) -> None:
    """Milliseconds taken for seconds make a car that never accelerates; minutes, one that no tyre allows."""
    span = np.ptp(time) if time.size else 0.0
    check_duration(span, "check --time-column and --time-unit")
    # A spreadsheet's dates are in days, which shows in however few rows.
    is_fleeting = 0.0 < span < 0.01
    if not times.assumed or not span or (len(time) < _FEWEST_TO_JUDGE and not is_fleeting):
        return
    steps = np.diff(time)
    rates = np.abs(np.diff(speed))[steps > 0] / steps[steps > 0]
    sluggish = np.median(steps) >= 5 and np.percentile(rates, 95) < 0.2
    each_second = np.interp(np.arange(time[0], time[-1] + 1), time, speed)
    violent = np.median(steps) < 1e-4 or np.percentile(np.abs(np.diff(each_second)), 75) > 8
    if sluggish or violent or is_fleeting:
        raise UserError(
            f"{times.column} names no unit, and steps of {np.median(steps):.3g} do not look like seconds: "
            f"give --time-unit ({TIME.choices})"
        )


def _has_clock_times(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells[:200] if not is_missing(cell)]
    return 2 * sum(CLOCK.search(cell) is not None for cell in filled) > len(filled)


def _parse_clock_times(cells: Sequence[str], last_part: Unit | None) -> Numbers:
    """Seconds from any start. `last_part` tells 12:30 in min:s from 12:30 in h:min."""
    # Only differences matter, so both orders of day and month are tried: the wrong one jumps by a month.
    hours, seconds = np.full((len(cells), 2), np.nan), np.zeros(len(cells))
    has_hours, dates = any(clock[3] for clock in map(CLOCK.search, cells) if clock), set()
    for row, cell in enumerate(cells):
        if clock := CLOCK.search(cell):
            date, rest = cell[: clock.start()].strip().rstrip("T_,-"), cell[clock.end() :].strip()
            dates.add(date)
            if not (clock[3] or date or rest) and (has_hours or _ends_in_seconds(clock, last_part)):
                hours[row], seconds[row] = 0.0, 60 * float(clock[1]) + int(clock[2])
            else:
                hours[row], seconds[row] = (
                    _hour(date, clock[1], rest),
                    60 * int(clock[2]) + int(clock[3] or 0),
                )
            seconds[row] += float(f"0.{clock[4] or 0}")
    readable = np.isfinite(hours[:, 0])
    hours -= hours[readable.argmax()]
    seconds += hours[:, np.ptp(np.nan_to_num(hours), axis=0).argmin()]
    if len(dates) == 1:
        seconds[readable] += DAY * np.cumsum(np.diff(seconds[readable], prepend=0.0) < -0.75 * DAY)
    return Numbers(seconds, ~readable & ~np.array([is_missing(cell) for cell in cells]))


def _ends_in_seconds(clock: re.Match[str], last_part: Unit | None) -> bool:
    if not clock[4] and last_part is None:
        raise UserError(
            f"'{clock[0]}' can be minutes and seconds or hours and minutes: "
            "give --time-unit s or --time-unit min, the unit of its last part"
        )
    return last_part is None or last_part.name != "min"


@lru_cache(maxsize=64)
def _hour(date: str, hour: str, rest: str) -> tuple[float, ...]:
    """When the hour began, if the month comes first and if the day does. Parsing each row would be slow."""
    if not rest and (counted := re.fullmatch(r"(?:(\d+) days?)?", date)):
        return (DAY * float(counted[1] or 0) + 3600 * float(hour),) * 2
    # To dateutil, GMT+2 lies west of Greenwich.
    text = f"{date} {hour}:00 {re.sub(r'(GMT|UTC)(?=[-+])', '', rest)}"
    try:
        moments = [
            parser.parse(text, default=_ANY_DAY, dayfirst=first, tzinfos=lambda _, offset: offset or 0)
            for first in (False, True)
        ]
        return tuple(each.replace(tzinfo=each.tzinfo or timezone.utc).timestamp() for each in moments)
    except (ValueError, OverflowError):
        return np.nan, np.nan

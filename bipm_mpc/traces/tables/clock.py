"""Times of day, with or without their dates, as seconds."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from dateutil import parser

from bipm_mpc.errors import UserError
from bipm_mpc.traces.tables.cells import CLOCK, Numbers, is_missing
from bipm_mpc.units import Unit

DAY = 86400.0
_AFTER_CLOCK = re.compile(
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*[a-z]{0,4}\s*"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\s*(?P<year>\d{4})?\s*",
    re.IGNORECASE,
)


def has_clock_times(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells[:200] if not is_missing(cell)]
    return 2 * sum(CLOCK.search(cell) is not None for cell in filled) > len(filled)


def parse_clock_times(cells: Sequence[str], last_part: Unit | None) -> Numbers:
    """Seconds from the first day's midnight. `last_part` tells 12:30 in min:s from 12:30 in h:min."""
    seconds = np.full(len(cells), np.nan)
    # Only differences matter, so both orders of day and month are tried: the wrong one jumps by a month.
    days = np.full((len(cells), 2), np.nan)
    has_hours = any(clock[3] for clock in map(CLOCK.search, cells) if clock)
    for row, cell in enumerate(cells):
        clock = CLOCK.search(cell)
        after = _AFTER_CLOCK.fullmatch(cell, clock.end()) if clock else None
        if clock and after:
            date = f"{cell[: clock.start()].strip().rstrip('T_,-')} {after['year'] or ''}".strip()
            days[row] = _day_numbers(date)
            counts_minutes = not (clock[3] or date or after["half"]) and (
                has_hours or _ends_in_seconds(clock, last_part)
            )
            seconds[row] = _seconds(clock, after, counts_minutes)
    readable = np.isfinite(seconds + days[:, 0])
    if readable.any():
        days -= days[readable][0]
        seconds += DAY * days[:, np.ptp(days[readable], axis=0).argmin()]
        if not days[readable].any():
            past_midnight = np.diff(seconds[readable], prepend=0.0) < -0.75 * DAY
            seconds[readable] += DAY * np.cumsum(past_midnight)
    return Numbers(seconds, ~readable & ~np.array([is_missing(cell) for cell in cells]))


def _ends_in_seconds(clock: re.Match[str], last_part: Unit | None) -> bool:
    if not clock[4] and last_part is None:
        raise UserError(
            f"'{clock[0]}' can be minutes and seconds or hours and minutes: "
            "give --time-unit s or --time-unit min, the unit of its last part"
        )
    return last_part is None or last_part.name != "min"


def _seconds(clock: re.Match[str], after: re.Match[str], counts_minutes: bool) -> float:
    fraction = float(f"0.{clock[4] or 0}")
    if counts_minutes:
        return 60 * int(clock[1]) + int(clock[2]) + fraction
    hours = int(clock[1])
    if after["half"]:
        hours = hours % 12 + (12 if after["half"].lower() == "p" else 0)
    zone = 3600 * int(after["hours"] or 0) + 60 * int(after["minutes"] or 0)
    local = 3600 * hours + 60 * int(clock[2]) + int(clock[3] or 0) + fraction
    return local + (zone if after["sign"] == "-" else -zone)


@lru_cache(maxsize=64)
def _day_numbers(date: str) -> tuple[float, float]:
    """The day's number if the month comes first, and if the day does."""
    if counted := re.fullmatch(r"(?:(\d+) days?)?", date):
        return float(counted[1] or 0), float(counted[1] or 0)
    try:
        return parser.parse(date).toordinal(), parser.parse(date, dayfirst=True).toordinal()
    except (ValueError, OverflowError):
        return np.nan, np.nan

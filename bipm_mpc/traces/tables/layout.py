"""Where in a sheet the table is: its header, its row of units, and the first row of data."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain, islice

from bipm_mpc.errors import UserError
from bipm_mpc.tables.cells import is_text, is_value
from bipm_mpc.tables.sheets import SAMPLE_ROWS, Row, Sheet
from bipm_mpc.traces.tables.columns import Column, Role
from bipm_mpc.units import DISTANCE, GRADE, SPEED, TIME

_MANY_VALUES = 30
# Colours, in a log copied from a terminal, and whatever else would steer one when a name is printed.
_CONTROL_CODES = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f-\x9f]")
_COMMENT_MARK = re.compile(r"^\s*(#+|//|%(?=\s*\w))\s*")


@dataclass
class TableLayout:
    """Data follows line `last_heading`. `numeric` are the columns that hold values near the top."""

    columns: list[Column]
    numeric: list[Column]
    last_heading: int
    has_header: bool


def find_layout(sheet: Sheet) -> TableLayout:
    sample = list(islice(sheet.rows(), SAMPLE_ROWS))
    valued = [[is_value(cell) for cell in cells] for _, cells in sample]
    numeric = _numeric_columns(valued)
    if not numeric:
        raise UserError("found no rows of numbers")
    if len(numeric) >= _MANY_VALUES and _runs_across(sample):
        raise UserError("the times run along a row; transpose the table, so that each row is one sample")
    widths = Counter(len(flags) for flags in valued if any(flags))
    width = max(widths.most_common(1)[0][0], numeric[-1] + 1)
    is_data = [_is_data(cells, numeric) for _, cells in sample]
    if not any(is_data):
        raise UserError("found no rows of numbers")
    names = {
        index: _names(cells, width, sheet.separator)
        for index, (_, cells) in enumerate(sample)
        if not is_data[index] and any(is_data[index:])
    }
    header = _header(names, numeric, is_data)
    if header is None:
        columns = [Column(index) for index in range(width)]
        return TableLayout(columns, [columns[i] for i in numeric], sample[is_data.index(True)][0] - 1, False)
    last = header
    while last + 1 in names and _continues_header(_picked(sample[last + 1][1], numeric)):
        last += 1
    below = [names[index] for index in range(header + 1, last + 1)]
    columns = [Column(i, name, _unit_cell(below, i)) for i, name in enumerate(names[header])]
    named = [columns[i] if i < len(columns) else Column(i) for i in numeric]
    return TableLayout(columns, named, sample[last][0], True)


def _numeric_columns(valued: list[list[bool]]) -> list[int]:
    """Those with many values, or one in most of the later rows. That leaves out titles and side tables."""
    rows = [[index for index, flag in enumerate(flags) if flag] for flags in valued if any(flags)]
    later = rows[len(rows) // 3 :]
    overall, late = Counter(chain(*rows)), Counter(chain(*later))
    return sorted(i for i in overall if overall[i] >= _MANY_VALUES or 2 * late[i] >= len(later))


def _runs_across(sample: list[Row]) -> bool:
    timed = [cells[1:] for _, cells in sample if is_text(cells[0]) and Column(0, cells[0]).role is Role.TIME]
    return len(sample) < _MANY_VALUES and any(sum(map(is_value, cells)) >= _MANY_VALUES for cells in timed)


def _picked(cells: list[str], indices: list[int]) -> list[str]:
    return [cells[index] for index in indices if index < len(cells)]


def _continues_header(cells: list[str]) -> bool:
    return any(map(_is_unit, cells)) or not any(map(is_value, cells))


def _is_data(cells: list[str], numeric: list[int]) -> bool:
    picked = _picked(cells, numeric)
    return sum(map(is_value, picked)) > sum(map(is_text, picked))


def _header(names: dict[int, list[str]], numeric: list[int], is_data: list[bool]) -> int | None:
    """The row that names most of what we look for. Among equals, the fullest, then the lowest."""
    start = next((i for i in range(len(is_data)) if all(is_data[i : i + 3])), len(is_data))
    merits: dict[int, tuple[int, ...]] = {}
    for index, row in names.items():
        cells = _picked(row, numeric)
        texts = sum(map(is_text, cells))
        roles = {Column(0, cell).role for cell in row if not _is_unit(cell)} - {None}
        complete = Role.TIME in roles and len(roles) > 1
        fills = texts > sum(map(is_value, cells)) and (texts > len(numeric) / 2 or complete)
        # Only a row that names the time and more can overrule numbers above it, and a repeat never does.
        if fills and (index < start or complete) and all(row != names[above] for above in merits):
            named = sum(is_text(cell) and not _is_unit(cell) for cell in cells)
            merits[index] = (complete, index < start, len(roles), named, index if index < start else -index)
    return max(merits, key=merits.__getitem__, default=None)


def _is_unit(cell: str) -> bool:
    return any(quantity.named(cell) for quantity in (TIME, SPEED, GRADE, DISTANCE))


def _unit_cell(rows: list[list[str]], index: int) -> str:
    cells = [row[index] for row in rows if index < len(row)]
    if any(_is_unit(cell) for row in rows for cell in row):
        return next((cell for cell in cells if _is_unit(cell)), cells[-1] if cells else "")
    return ""


def _names(cells: list[str], width: int, separator: str | None) -> list[str]:
    """A row's cells; split anew where a header does not use the data's separator."""
    names = [" ".join(_CONTROL_CODES.sub(" ", cell).split()) for cell in cells]
    if separator is None:
        return names
    names[0] = _COMMENT_MARK.sub("", names[0])
    filled = [name for name in names if name]
    if separator == " " and len(filled) == width:
        return filled
    if separator != " " and len(filled) != 1:
        return names
    line = " ".join(filled)
    splits = [line.split(mark) for mark in ";,"]
    for parts in (_split_after_units(line), *splits, line.split()):
        # A title can fall into the right number of parts by chance, so a split must name the time, or units.
        is_header = any(Column(0, part).role is Role.TIME for part in parts) or all(
            part.endswith((")", "]")) for part in parts
        )
        if len(parts) == width and is_header:
            return [part.strip(" ,;") for part in parts]
    return [] if separator == " " else names


def _split_after_units(line: str) -> list[str]:
    """'Time, secs Speed, mph' gives 'Time, secs' and 'Speed, mph'."""
    parts: list[list[str]] = [[]]
    for word in line.split():
        parts[-1].append(word)
        if len(parts[-1]) > 1 and (_is_unit(word) or word.endswith((")", "]"))):
            parts.append([])
    return [" ".join(part) for part in parts if part]

"""A map of values over two axes: one along the header row, and the other down the first column."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.tables.cells import Floats, decimal_mark, is_value, parse_numbers
from bipm_mpc.tables.sheets import Row, Sheet, read_sheets, text_sheet
from bipm_mpc.units import Quantity, Unit, split_brackets, words
from bipm_mpc.user_files import MAX_TEXT_BYTES

_HOLES = ("", "-", "–", "nan", "n/a", "#n/a")


@dataclass(frozen=True)
class Grid:
    """`values[i, j]` is that at `down[i]` and `across[j]`, in SI units. Both axes rise."""

    down: Floats
    across: Floats
    values: Floats
    header_line: int
    lines: list[int]


def read_grid(
    source: Path | str, down: Quantity | None, across: Quantity, cells: Quantity, has_holes: bool = False
) -> Grid:
    """From a file or from the table's text. Values without a quantity are taken as they are.

    A unit may be named in the corner, above the header or in a cell, and is SI where none is.
    If it `has_holes`, a cell may be empty, and is then NaN.
    """
    sheet, labels, ((header_line, header), *body) = _only_table(source)
    text = "\n".join(cell for _, row in [(0, header[1:]), *body] for cell in row)
    decimal = decimal_mark(text) or ("," if sheet.separator == ";" and "," in text else None)

    def read(line: int, row: list[str], quantity: Quantity | None) -> Floats:
        numbers = parse_numbers(row, decimal)
        for at in np.flatnonzero(np.isnan(numbers.values) | bool(numbers.typed and not quantity))[:1]:
            raise UserError(
                f"line {line}: expected a number, not {repr(row[at][:30]) if row[at] else 'an empty cell'}"
            )
        if quantity is None:
            return numbers.values
        if numbers.typed and numbers.bare.size and not units[quantity]:
            raise UserError(f"line {line}: only some cells name their unit; name it in the corner")
        return numbers.in_si(quantity, units[quantity] or quantity.si)

    units = {quantity: _named_unit(labels, quantity) for quantity in (down, across, cells) if quantity}
    columns = read(header_line, header[1:], across)
    if (np.diff(columns) <= 0.0).any():
        raise UserError(f"line {header_line} should be the header, with values that rise from left to right")
    rows: dict[float, tuple[int, Floats]] = {}
    for line, row in body:
        if len(row) > len(header) or (len(row) < len(header) and not has_holes):
            raise UserError(f"line {line} has {len(row) - 1} values, and the header has {len(columns)}")
        if (key := read(line, row[:1], down).item()) in rows:
            raise UserError(f"line {line}: {key:g} has two rows")
        given = [at for at, cell in enumerate(row[1:]) if not (has_holes and cell.lower() in _HOLES)]
        rows[key] = line, np.full(len(columns), np.nan)
        if given:
            rows[key][1][given] = read(line, [row[1 + at] for at in given], cells)
    lines, values = zip(*(rows[key] for key in sorted(rows)), strict=True)
    return Grid(np.array(sorted(rows)), columns, np.array(values), header_line, list(lines))


def named_quantities(source: Path | str, among: Sequence[Quantity]) -> tuple[set[Quantity], list[Quantity]]:
    """Those whose unit the table names anywhere, and those in its corner, in their order there."""
    _, labels, ((_, header), *body) = _only_table(source)
    typed = header[-1], body[-1][1][0], body[-1][1][-1]
    named = {each for each in among if _named_unit(labels, each) or any(map(each.in_label, typed))}
    parts = re.split(r"(?<=[)\]])|\\| / ", header[0])
    return named, [each for part in parts for each in among if _named_unit([part], each)]


def _only_table(source: Path | str) -> tuple[Sheet, list[str], list[Row]]:
    if isinstance(source, str):
        sheets = [text_sheet(lambda: io.StringIO(str(source), newline=None))]
    else:
        sheets = read_sheets(source, most=MAX_TEXT_BYTES)
    tables = [(sheet, *parts) for sheet in sheets if len((parts := _labels_and_rows(sheet))[1]) > 2]
    if len(tables) != 1:
        raise UserError("this is not a map: expected one table, of a header row and at least two more")
    return tables[0]


def _labels_and_rows(sheet: Sheet) -> tuple[list[str], list[Row]]:
    """The texts up to the corner, and the rows from the header on, less comments, footer and margins."""
    labels: list[str] = []
    rows: list[Row] = []
    for line, cells in sheet.rows():
        cells = [cell.strip() for cell in cells]
        while not cells[-1]:
            cells.pop()
        is_comment = cells[0].startswith("#")
        if rows and not is_comment:
            rows.append((line, cells))
        elif not is_comment and any(map(is_value, cells[1:])):
            rows.append((line, cells))
            labels += [cell for cell in cells if not is_value(cell)]
        elif not rows:
            labels += cells
    while rows and not any(map(is_value, rows[-1][1])):
        rows.pop()
    margin = min((next(i for i, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    return labels, [(line, cells[margin:]) for line, cells in rows]


def _named_unit(labels: list[str], quantity: Quantity) -> Unit | None:
    """A label may name several things, as 'pedal \\ speed (km/h)' does. In 'up to 50 km/h', it is no unit."""
    named = set()
    for label in labels:
        name, brackets = split_brackets(label)
        named |= set(map(quantity.named, brackets))
        # A lone letter, as in 'Model G', is a unit only in brackets.
        for part in re.split(r"[\\,;:|]| / | (?:vs|by|and) ", name):
            before, unit = quantity.split(said := words(part))
            if len("".join(said[len(before) :])) > 1 and not "".join(before[-1:]).isdigit():
                named.add(unit)
    found = sorted(filter(None, named), key=lambda unit: unit.name)
    if len(found) > 1:
        raise UserError(f"the map names both {found[0].name} and {found[1].name}: keep one")
    return found[0] if found else None

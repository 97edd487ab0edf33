"""One table, for leads, routes and objects alike: its columns, and their numbers in SI units."""

import io
import math
import sys
from array import array
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError, errors_naming, suggestion
from bipm_mpc.tables.cells import Floats, Numbers, decimal_mark, is_missing, is_value, parse_numbers
from bipm_mpc.tables.sheets import Sheet, read_sheets
from bipm_mpc.traces.options import ReadOptions, RouteOptions
from bipm_mpc.traces.reading import Account
from bipm_mpc.traces.tables.columns import Column, Role, listed
from bipm_mpc.traces.tables.layout import TableLayout, find_layout
from bipm_mpc.traces.tables.road_columns import with_vecto_unit
from bipm_mpc.units import GRADE, Quantity, Unit

MAX_ROWS = 5_000_000
Rows = NDArray[np.intp]
_SUMMARIES = frozenset({"total", "totals", "sum", "mean", "average", "avg", "max", "min", "summe", "gesamt"})
_DECIMALS = {None: None, "point": ".", "comma": ","}
# Where a column names no unit, it is taken to be in SI if its largest value is in this range.
# A steeper grade may be in per cent, and a shorter distance in kilometres.
_USUAL = {"grade": (0.0, 0.25), "distance": (200.0, math.inf), "end": (200.0, math.inf)}
_STEEP_GRADE = 0.1


class FileTable:
    """`numeric` are the `columns` that hold values near the top. `load` reads the rows of those chosen."""

    def __init__(self, path: Path, options: ReadOptions | RouteOptions, account: Account) -> None:
        self.account, self.is_vdri = account, ".vdri" in path.name.lower()
        self._sheet, layout = _choose_sheet(read_sheets(path, options.encoding), options.sheet)
        self._last_heading, self.has_header = layout.last_heading, layout.has_header
        self.columns = [with_vecto_unit(column, self.is_vdri) for column in layout.columns]
        self.numeric = [with_vecto_unit(column, self.is_vdri) for column in layout.numeric]
        self._given_decimal = _DECIMALS[options.decimal]
        account.facts.update(self._sheet.facts, columns=[column.name for column in self.columns])

    @property
    def listing(self) -> str:
        """For an error about the columns. A wrong guess of a code page garbles their names."""
        encoding = self._sheet.facts.get("encoding", "utf")
        is_sure = encoding.startswith("utf") or all(column.name.isascii() for column in self.numeric)
        return listed(self.numeric) + ("" if is_sure else f" (read as {encoding}; --encoding gives another)")

    def named(self, wanted: str, flag: str) -> Column:
        columns = list(dict.fromkeys([*self.columns, *self.numeric]))
        wanted = " ".join(str(wanted).split())
        matches = [column for column in columns if column.name == wanted]
        matches = matches or [column for column in columns if column.name.casefold() == wanted.casefold()]
        if not matches and wanted.isdecimal():
            matches = [column for column in columns if column.index + 1 == int(wanted)]
        if len(matches) > 1:
            raise UserError(
                f"several columns are named '{wanted}': give {flag} the number of {listed(matches)}"
            )
        if not matches:
            hint = suggestion(wanted, [column.name for column in columns])
            raise UserError(f"{flag}: there is no column '{wanted}' among {listed(columns)}{hint}")
        return matches[0]

    def with_role(self, role: Role) -> list[Column]:
        """A column with values near the top goes before one without, such as a side table's."""
        return [column for column in self.numeric if column.role is role] or [
            column for column in self.columns if column.role is role
        ]

    def load(self, columns: list[Column], strict_width: bool = True, has_comments: bool = False) -> None:
        """One pass, kept compactly. `strict_width` refuses a row whose cells may have slipped."""
        sheet = self._sheet
        strict_width &= sheet.separator is not None
        self._loaded = columns = list(dict.fromkeys(columns))
        self._lines = array("q")
        self._summaries: set[int] = set()
        buffers = [(column.index, io.StringIO()) for column in columns]
        width = len(self.columns)
        # Between spaces an empty cell leaves no trace, and the later ones move up.
        fewest = self.numeric[-1].index + 1 if sheet.separator == " " else 0
        narrowest = last_width = sys.maxsize
        for line, cells in dropwhile(lambda row: row[0] <= self._last_heading, sheet.rows()):
            if has_comments and self._is_comment(cells[0].lstrip()):
                continue
            if strict_width and not fewest <= len(cells) <= width:
                _check_width(line, cells, width)
            if next(filter(None, cells)).strip(" :").lower() in _SUMMARIES:
                self._summaries.add(len(self._lines))
            self._lines.append(line)
            narrowest, last_width = min(narrowest, last_width), len(cells)
            if len(self._lines) > MAX_ROWS:
                raise UserError(f"a table may have at most {MAX_ROWS:,} rows")
            for index, buffer in buffers:
                buffer.write(f"{cells[index]}\n" if index < len(cells) else "\n")
        # A logger that is stopped leaves a last line with too few cells, and perhaps half of a number.
        self._is_cut_short = (
            sheet.separator is not None
            and last_width < narrowest <= width + 1
            and any(column.index == last_width - 1 for column in columns)
        )
        self._texts = {index: buffer.getvalue() for index, buffer in buffers}

    def _is_comment(self, first: str) -> bool:
        """VECTO's first versions began a comment with a c. A spreadsheet's #N/A is none."""
        return first.startswith(("#", "c") if self.is_vdri else "#") and not (
            first.isupper() and is_missing(first)
        )

    def __len__(self) -> int:
        return len(self._lines)

    def place(self, row: int) -> str:
        return f"{'row' if self._sheet.separator is None else 'line'} {self._lines[row]}"

    def cells(self, column: Column) -> list[str]:
        return self._texts[column.index].split("\n")[:-1]

    def numbers(self, column: Column) -> Numbers:
        return parse_numbers(self.cells(column), self._decimal(self._texts[column.index]))

    def _decimal(self, text: str) -> str | None:
        """What the user says, or the column shows, or the other columns do, or semicolons imply."""
        shown = self._given_decimal or decimal_mark(text)
        if shown or not ("," in text or "." in text):
            return shown
        others = {decimal_mark(other) for other in self._texts.values() if ":" not in other} - {None}
        if len(others) == 1:
            return others.pop()
        return "," if self._sheet.separator == ";" and "," in text else None

    def sample_rows(self, needed: dict[Column, Numbers]) -> Rows:
        """The rows that have all `needed` values. Any others, and text below the table, are reported."""
        known = np.array([np.isfinite(numbers.values) for numbers in needed.values()])
        rows = np.flatnonzero(known.all(axis=0))
        while rows.size and rows[-1] in self._summaries and 2 * len(self._summaries) < len(self):
            rows = rows[:-1]
        if self._is_cut_short and rows.size and rows[-1] == len(self) - 1:
            self.account.warnings.append(f"left out {self.place(rows[-1])}, which is cut short")
            rows = rows[:-1]
        end = rows[-1] + 1 if rows.size else len(self)
        for column, numbers in needed.items():
            # A row with none of the values is a remark or a repeated header. One with some is a fault.
            self.refuse_unreadable(column, numbers, np.flatnonzero(known[:, :end].any(axis=0)))
            if not np.isfinite(numbers.values).any():
                raise UserError(f"{column} has no numbers: check --time-column and --speed-column")
        skipped = np.setdiff1d(np.arange(end), rows, assume_unique=True)
        if skipped.size:
            self.account.warnings.append(
                f"left out {skipped.size} row(s) without a time or a speed, first at {self.place(skipped[0])}"
            )
        if end < len(self):
            self.account.notes.append(
                f"the samples end before {self.place(end)}; {len(self) - end} row(s) follow"
            )
        return rows

    def refuse_unreadable(self, column: Column, numbers: Numbers, rows: Rows) -> None:
        for row in rows[numbers.unreadable[rows]][:1]:
            raise UserError(
                f"{self.place(row)}: '{self.cells(column)[row].strip()}' in {column} is no number"
            )

    def in_si(
        self,
        role: str,
        column: Column,
        numbers: Numbers,
        quantity: Quantity,
        given: str | None,
        flag: str,
        may_assume: bool = False,
    ) -> Floats:
        """The unit is a cell's own, that `given` with `flag`, the header's, or SI if we `may_assume`."""
        unit = stated = column.unit(quantity)
        if given:
            unit = quantity.option(given, flag)
            if stated and stated != unit:
                self.account.warnings.append(
                    f"{column} says {stated.name}, but is read as {unit.name}, as asked"
                )
        if unit is None and numbers.typed and not numbers.bare.size:
            unit = quantity.named(next(iter(numbers.typed))) or quantity.si
        if unit is None and may_assume and not numbers.typed:
            unit = self._assumed(role, column, np.abs(numbers.bare).max(initial=0.0), quantity)
        if unit is None:
            raise UserError(f"{column} names no known unit: give {flag} ({quantity.choices})")
        with errors_naming(str(column)):
            values = numbers.in_si(quantity, unit)
        self.account.used[role], self.account.units[role] = column.name or str(column), unit.name
        return values

    def _assumed(self, role: str, column: Column, largest: float, quantity: Quantity) -> Unit | None:
        low, high = _USUAL.get(role, (0.0, math.inf))
        if not low <= largest <= high or (column.remark and quantity is not GRADE):
            return None
        if largest > 0.0:
            is_steep = quantity is GRADE and largest > _STEEP_GRADE
            read_as = "rise over run" if quantity is GRADE else quantity.si.name
            remarks = self.account.warnings if is_steep else self.account.notes
            remarks.append(f"{column} names no unit and is read as {read_as}")
        return quantity.si

    def note_unused(self) -> None:
        used = [
            column for column in self._loaded if (column.name or str(column)) in self.account.used.values()
        ]
        named = [column for column in self.columns if column.name or column in self.numeric]
        if unused := [column for column in dict.fromkeys([*named, *self.numeric]) if column not in used]:
            self.account.notes.append(f"not used: {listed(unused, len(unused))}")


def _choose_sheet(sheets: list[Sheet], wanted: str | None) -> tuple[Sheet, TableLayout]:
    names = [sheet.name for sheet in sheets]
    if wanted is not None and names != [""]:
        sheets = [sheet for sheet in sheets if sheet.name.casefold() == wanted.casefold()]
        if not sheets:
            raise UserError(f"--sheet: there is no '{wanted}' among {names}{suggestion(wanted, names)}")
    if len(sheets) == 1:
        return sheets[0], find_layout(sheets[0])
    tables = []
    for sheet in sheets:
        with suppress(UserError):
            tables.append((sheet, find_layout(sheet)))
    timed = [table for table in tables if any(column.role is Role.TIME for column in table[1].numeric)]
    if len(timed or tables) != 1:
        raise UserError(f"cannot tell which of the sheets {names} holds the table: give --sheet")
    return (timed or tables)[0]


def _check_width(line: int, cells: list[str], width: int) -> None:
    too_long = any(map(is_value, cells[width:]))
    too_short = 1 < len(cells) < width and is_value(cells[0])
    if too_long or too_short:
        remedy = "quote any numbers with commas" if too_long else "fill its empty cells with NaN"
        raise UserError(
            f"line {line} has {len(cells)} cells, but the table has {width} columns: {remedy}, "
            "or give --time-column and --speed-column by number"
        )

"""The data rows of the chosen columns, read in one pass and kept compactly."""

import io
import sys
from array import array
from itertools import dropwhile

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.traces.reading import Account
from bipm_mpc.traces.tables.cells import Numbers, decimal_mark, is_value, parse_numbers
from bipm_mpc.traces.tables.layout import Layout
from bipm_mpc.traces.tables.roles import Column
from bipm_mpc.traces.tables.rows import Sheet

MAX_ROWS = 5_000_000
_SUMMARIES = frozenset({"total", "totals", "sum", "mean", "average", "avg", "max", "min", "summe", "gesamt"})


class Body:
    """`strict_width` refuses a row whose cells may have slipped into other columns."""

    def __init__(
        self, sheet: Sheet, layout: Layout, columns: list[Column], decimal: str | None, strict_width: bool
    ) -> None:
        self._row_word = "row" if sheet.separator is None else "line"
        self.indices = {column.index for column in columns}
        self._lines = array("q")
        self._summaries: set[int] = set()
        buffers = [(column.index, io.StringIO()) for column in columns]
        width = len(layout.columns)
        # Between spaces an empty cell leaves no trace, and the later ones move up.
        fewest = layout.numeric[-1].index + 1 if sheet.separator == " " else 0
        narrowest = last_width = sys.maxsize
        for line, cells in dropwhile(lambda row: row[0] <= layout.last_heading, sheet.rows()):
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
        self._given_decimal = decimal
        self._usual_decimal = "," if sheet.separator == ";" else None

    def __len__(self) -> int:
        return len(self._lines)

    def place(self, row: int) -> str:
        return f"{self._row_word} {self._lines[row]}"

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
        return self._usual_decimal if "," in text else None

    def sample_rows(self, needed: dict[Column, Numbers], account: Account) -> NDArray[np.intp]:
        """The rows that have all `needed` values. Any others, and text below the table, are reported."""
        known = np.array([np.isfinite(numbers.values) for numbers in needed.values()])
        rows = np.flatnonzero(known.all(axis=0))
        while rows.size and rows[-1] in self._summaries and 2 * len(self._summaries) < len(self):
            rows = rows[:-1]
        if self._is_cut_short and rows.size and rows[-1] == len(self) - 1:
            account.warnings.append(f"left out {self.place(rows[-1])}, which is cut short")
            rows = rows[:-1]
        end = rows[-1] + 1 if rows.size else len(self)
        for column, numbers in needed.items():
            # A row with none of the values is a remark or a repeated header. One with some is a fault.
            self.refuse_unreadable(column, numbers, np.flatnonzero(known[:, :end].any(axis=0)))
            if not np.isfinite(numbers.values).any():
                raise UserError(f"{column} has no numbers: check --time-column and --speed-column")
        skipped = np.setdiff1d(np.arange(end), rows, assume_unique=True)
        if skipped.size:
            account.warnings.append(
                f"left out {skipped.size} row(s) without a time or a speed, first at {self.place(skipped[0])}"
            )
        if end < len(self):
            account.notes.append(f"the samples end before {self.place(end)}; {len(self) - end} row(s) follow")
        return rows

    def refuse_unreadable(self, column: Column, numbers: Numbers, rows: NDArray[np.intp]) -> None:
        for row in rows[numbers.unreadable[rows]][:1]:
            raise UserError(
                f"{self.place(row)}: '{self.cells(column)[row].strip()}' in {column} is no number"
            )


def _check_width(line: int, cells: list[str], width: int) -> None:
    too_long = any(map(is_value, cells[width:]))
    too_short = 1 < len(cells) < width and is_value(cells[0])
    if too_long or too_short:
        remedy = "quote any numbers with commas" if too_long else "fill its empty cells with NaN"
        raise UserError(
            f"line {line} has {len(cells)} cells, but the table has {width} columns: {remedy}, "
            "or give --time-column and --speed-column by number"
        )

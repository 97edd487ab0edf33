"""Cells as people type them, and a column of them as numbers."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.units import DISTANCE, GRADE, SPEED, TIME, Quantity, Unit

Floats = NDArray[np.float64]

_MISSING = re.compile(r"|[-–—.?]+|[+-]?(nan|inf|infinity|∞)|n/?a|null|none|#[a-z/0]+[!?]?", re.IGNORECASE)
_NUMBER = re.compile(
    r"(?P<sign>[-+(]?)\s*"
    r"(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d+)*\.?|[.,]\d+)"
    r"(?P<exponent>[eE][-+]?\d+)?(?P<end>[-)]?)\s*(?P<unit>[^\d\s.,;:|].*)?"
)
CLOCK = re.compile(r"(?<![\d:])(\d+):(\d\d?)(?::(\d\d?))?(?:[.,](\d+))?")
# 1,234 and 1.234 are a thousand and more in one country, and little more than one in another.
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SHOWS_DECIMAL = {
    mark: re.compile(
        rf"(?:(?<![\d{re.escape(mark)}])0?|\d{{4}}|{re.escape(other)}\d{{3}}){re.escape(mark)}\d"
        rf"|{re.escape(mark)}(?:\d\d?|\d{{4,}})(?![\d.,])"
    )
    for mark, other in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def is_value(cell: str) -> bool:
    """Whether the cell is a number, or a time of day with or without its date."""
    if _match_number(cell):
        return True
    clock = CLOCK.search(cell)
    return clock is not None and re.search(r"[;|\t]|[^\W\d]{10}|,", cell[clock.end() :]) is None


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def decimal_mark(text: str) -> str | None:
    """The decimal mark that the numbers in `text` show, if they show one and only one."""
    shown = [mark for mark, pattern in _SHOWS_DECIMAL.items() if mark in text and pattern.search(text)]
    return shown[0] if len(shown) == 1 else None


@dataclass
class Numbers:
    """A column. `values` is NaN where a cell is missing or `unreadable`.

    `typed` has each unit that is typed in cells, with the rows of those cells.
    """

    values: Floats
    unreadable: NDArray[np.bool_]
    typed: dict[str, list[int]] = field(default_factory=dict)

    @property
    def bare(self) -> Floats:
        """The values that depend on the column's unit: those other than 0 with no unit of their own."""
        values = np.nan_to_num(self.values)
        for rows in self.typed.values():
            values[rows] = 0.0
        return values[values != 0.0]

    def only(self, rows: NDArray[np.intp]) -> "Numbers":
        """With NaN in all other rows, so that a total below the table does not sway the choice of a unit."""
        values = np.full_like(self.values, np.nan)
        values[rows] = self.values[rows]
        return Numbers(values, self.unreadable, self.typed)

    def in_si(self, quantity: Quantity, unit: Unit) -> Floats:
        """`unit` is the column's. One typed in a cell holds for that cell alone."""
        with np.errstate(over="ignore"):
            values = unit.to_si(self.values)
            for text, rows in self.typed.items():
                if (own := quantity.named(text)) is None:
                    raise UserError(f"a cell is in '{text}', where the column takes {quantity.choices}")
                values[rows] = own.to_si(self.values[rows])
        return values


def parse_numbers(cells: Sequence[str], decimal: str | None) -> Numbers:
    """Without a `decimal` mark, a point is one, and a comma that could be either is refused."""
    column = Numbers(np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool))
    for row, cell in enumerate(cells):
        try:
            if decimal == "," and "." in cell:
                raise ValueError
            column.values[row] = float(cell.replace(",", ".") if decimal == "," else cell)
        except ValueError:
            _parse_typed(cell, decimal, column, row)
    column.values[np.isinf(column.values)] = np.nan
    return column


def _match_number(cell: str) -> re.Match[str] | None:
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").replace("’", "'")
    match = _NUMBER.fullmatch(text.strip().lstrip("'"))
    if match is None or (match["sign"] == "(") != (match["end"] == ")"):
        return None
    known = not match["unit"] or any(kind.named(match["unit"]) for kind in (TIME, SPEED, GRADE, DISTANCE))
    return match if known else None


def _parse_typed(cell: str, decimal: str | None, column: Numbers, row: int) -> None:
    match = _match_number(cell)
    digits = _plain_digits(match["digits"], decimal) if match else None
    if match is None or digits is None:
        column.unreadable[row] = not is_missing(cell)
        return
    if match["unit"]:
        column.typed.setdefault(match["unit"], []).append(row)
    sign = -1.0 if match["sign"] == "-" or match["end"] else 1.0
    column.values[row] = sign * float(digits + (match["exponent"] or ""))


def _plain_digits(digits: str, decimal: str | None) -> str | None:
    """The digits with a decimal point and no grouping; None if their marks make no sense."""
    digits = digits.replace(" ", "").replace("'", "")
    if _EITHER_WAY.fullmatch(digits):
        if decimal is None and "," in digits:
            raise UserError(
                f"'{digits}' has a decimal comma or a thousands separator: "
                "give --decimal comma or --decimal point"
            )
        return re.sub("[.,]", "." if (decimal or ".") in digits else "", digits)
    if len(re.findall("[.,]", digits)) <= 1:
        return digits.replace(",", ".")
    grouped = re.fullmatch(r"(\d{1,3}([.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?", digits)
    return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}" if grouped else None

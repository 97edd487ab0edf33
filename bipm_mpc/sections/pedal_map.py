"""Autoware's pedal maps: speeds across, pedal positions down, and flat-road accelerations in the cells."""

import csv
import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import dropwhile, pairwise

from bipm_mpc.errors import UserError
from bipm_mpc.user_files import read_text, user_path

Numbers = tuple[float, ...]
Row = tuple[int, list[str]]

_FASTEST, _STRONGEST = 100.0, 30.0
_EXPECTED = "expected a row of speeds, then a row for each pedal position"


@dataclass(frozen=True)
class PedalMap:
    """`accelerations[i][j]` is that at `pedals[i]` and `speeds[j]`."""

    speeds: Numbers
    pedals: Numbers
    accelerations: tuple[Numbers, ...]

    def text(self) -> str:
        """As a file has it. It reads back exactly."""
        rows = [(pedal, *row) for pedal, row in zip(self.pedals, self.accelerations, strict=True)]
        return "default," + "".join(",".join(map(repr, row)) + "\n" for row in [self.speeds, *rows])


def is_table(value: str) -> bool:
    """A parameter gives either a map's path or the map itself."""
    return "\n" in value.strip()


def load_map(value: str, brakes: bool) -> PedalMap:
    """The checked map that a parameter gives."""
    if is_table(value):
        return parse_map(value, brakes)
    path = user_path(value)
    text = read_text(path, "a pedal map")
    try:
        return parse_map(text, brakes)
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


@lru_cache(maxsize=16)
def parse_map(text: str, brakes: bool) -> PedalMap:
    rows = _rows(text)
    if len(rows) < 3:
        raise UserError(f"this is not a pedal map: {_EXPECTED}, and at least two of those")
    (first_line, header), *body = rows
    speeds = _numbers(first_line, header[1:])
    _check_speeds(first_line, speeds)
    table = []
    for line, cells in body:
        if len(cells) != len(header):
            raise UserError(f"line {line} has {len(cells) - 1} accelerations for {len(speeds)} speeds")
        table.append((_numbers(line, cells), line))
    table.sort()
    _check_rows(table, speeds, brakes)
    return PedalMap(speeds, tuple(row[0] for row, _ in table), tuple(row[1:] for row, _ in table))


def _rows(text: str) -> list[Row]:
    """The filled rows from the header on. A spreadsheet may have added a title, or empty cells around."""
    lines = [
        (number, line)
        for number, line in enumerate(text.replace("\ufeff", "").rstrip("\0\x1a").splitlines(), 1)
        if line.strip() and not line.lstrip(' "').startswith("#")
    ]
    last = lines[-1][1].strip(" ") if lines else ""
    separator = next((sign for sign in "\t;|," if sign in last), " ")
    try:
        rows = [(number, _cells(line, separator)) for number, line in lines]
    except csv.Error:
        raise UserError(f"this is not a text table: {_EXPECTED}") from None
    rows = [row for row in rows if row[1]]
    rows = list(dropwhile(lambda row: all(_number(cell) is None for cell in row[1][1:]), rows))
    margin = min((next(i for i, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    return [(number, cells[margin:]) for number, cells in rows]


def _cells(line: str, separator: str) -> list[str]:
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> float | None:
    """No value of a map reaches the thousands but a pedal's, so a comma is taken for a decimal one."""
    try:
        number = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _numbers(line: int, cells: list[str]) -> Numbers:
    numbers = []
    for cell in cells:
        if (number := _number(cell)) is None:
            raise UserError(
                f"line {line}: expected a number, not {repr(cell[:30]) if cell else 'an empty cell'}"
            )
        numbers.append(number)
    return tuple(numbers)


def _check_speeds(line: int, speeds: Numbers) -> None:
    if any(later <= earlier for earlier, later in pairwise(speeds)):
        raise UserError(f"line {line} should have the speeds, rising from left to right")
    if speeds[-1] > _FASTEST:
        raise UserError(f"line {line}: the speeds must be in m/s, and {speeds[-1]:g} cannot be")


def _check_rows(table: list[tuple[Numbers, int]], speeds: Numbers, brakes: bool) -> None:
    """Only a map in which more pedal never does less can be inverted. A dead band does no harm."""
    (released, line), (pressed, _) = table[0], table[-1]
    if released[0] != 0.0:
        raise UserError(f"line {line}: the least pedal position must be 0, released, not {released[0]:g}")
    for row, line in table:
        if max(map(abs, row[1:])) > _STRONGEST:
            raise UserError(f"line {line}: the accelerations must be in m/s², and these are too large")
    sign, more = (-1.0, "more brake must slow the car more") if brakes else (1.0, "more pedal must give more")
    for column, speed in enumerate(speeds, 1):
        if sign * (pressed[column] - released[column]) <= 0.0:
            raise UserError(
                f"at {speed:g} m/s the whole pedal takes the acceleration from {released[column]:g} to "
                f"{pressed[column]:g}, but {more}: are the maps swapped, or the signs, or rows and columns?"
            )
        for (before, _), (row, line) in pairwise(table):
            if row[0] == before[0]:
                raise UserError(f"line {line}: the pedal position {row[0]:g} has two rows")
            if sign * (row[column] - before[column]) < 0.0:
                raise UserError(
                    f"line {line}: at {speed:g} m/s the acceleration goes from {before[column]:g} to "
                    f"{row[column]:g}, but {more}"
                )

"""Autoware's pedal maps: speeds across, pedal positions down, and flat-road accelerations in the cells."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

from bipm_mpc.errors import UserError, errors_naming
from bipm_mpc.units import ACCELERATION, SPEED
from bipm_mpc.user_files import user_path

Numbers = tuple[float, ...]

_FASTEST, _STRONGEST = 100.0, 30.0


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
    with errors_naming(path := user_path(value)):
        return _read(path, brakes)


@lru_cache(maxsize=16)
def parse_map(text: str, brakes: bool) -> PedalMap:
    return _read(text, brakes)


def _read(source: Path | str, brakes: bool) -> PedalMap:
    from bipm_mpc.tables.grid import read_grid  # Late, so that a car without pedals loads no reader.

    grid = read_grid(source, None, SPEED, ACCELERATION)
    table = PedalMap(
        tuple(grid.across.tolist()), tuple(grid.down.tolist()), tuple(map(tuple, grid.values.tolist()))
    )
    if table.speeds[-1] > _FASTEST:
        raise UserError(
            f"line {grid.header_line}: no speed is {table.speeds[-1]:g} m/s; name the unit in the corner"
        )
    _check_rows(table, grid.lines, brakes)
    return table


def _check_rows(table: PedalMap, lines: list[int], brakes: bool) -> None:
    """Only a map in which more pedal never does less can be inverted. A dead band does no harm."""
    if (released := table.pedals[0]) != 0.0:
        raise UserError(f"line {lines[0]}: the least pedal position must be 0, released, not {released:g}")
    for row, line in zip(table.accelerations, lines, strict=True):
        if max(map(abs, row)) > _STRONGEST:
            raise UserError(f"line {line}: the accelerations must be in m/s², and these are too large")
    sign, more = (-1.0, "more brake must slow the car more") if brakes else (1.0, "more pedal must give more")
    for speed, *column in zip(table.speeds, *table.accelerations, strict=True):
        if sign * (column[-1] - column[0]) <= 0.0:
            raise UserError(
                f"at {speed:g} m/s the whole pedal takes the acceleration from {column[0]:g} to "
                f"{column[-1]:g}, but {more}: are the maps swapped, or the signs, or rows and columns?"
            )
        for (before, after), line in zip(pairwise(column), lines[1:], strict=True):
            if sign * (after - before) < 0.0:
                raise UserError(
                    f"line {line}: at {speed:g} m/s the acceleration goes from {before:g} to {after:g}, "
                    f"but {more}"
                )

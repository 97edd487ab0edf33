"""The power that a vehicle draws, by wheel force and speed, and the tables that users have it in."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.units import EFFICIENCY, FORCE, POWER, ROTATION, SPEED, TORQUE

Array = NDArray[np.float64]

_ROUNDING = 1e-3  # of the work done, by which a cell may fall short of it
_LEAST_BEST_EFFICIENCY = 0.05
_CORNERS = r"'force [N] \ speed [m/s] \ power [kW]' or 'torque [Nm] \ speed [rpm] \ efficiency [%]'"


@dataclass(frozen=True, eq=False)
class PowerMap:
    """`watts[i, j]` is drawn at `forces[i]` and `speeds[j]`. Friction does what braking is beyond the map."""

    forces: Array
    speeds: Array
    watts: Array

    def power(self, force: Any, speed: Any) -> Any:
        """Bilinear. Beyond the map its slopes go on, but never to a gain from nothing."""
        force = np.maximum(force, self.forces[0])
        (row, up), (column, across) = _cell(self.forces, force), _cell(self.speeds, speed)
        below, above = (
            (1.0 - across) * self.watts[at, column] + across * self.watts[at, column + 1]
            for at in (row, row + 1)
        )
        return np.maximum((1.0 - up) * below + up * above, force * speed)

    def regeneration(self, speed: Any) -> Any:
        """The braking force beyond which the power changes no more."""
        return np.interp(speed, *self.most_regeneration)

    @cached_property
    def most_regeneration(self) -> tuple[Array, Array]:
        """By speed. At rest no force returns anything, so that column tells nothing."""
        moving = self.speeds > 0.0
        unchanged = np.logical_and.accumulate(self.watts == self.watts[0])[:, moving]
        return self.speeds[moving], np.maximum(-self.forces[unchanged.sum(axis=0) - 1], 0.0)


def _cell(axis: Array, values: Any) -> tuple[Any, Any]:
    """The nearest interval, and how far along it. Importing SciPy's `interpn` would slow every command."""
    first = axis[1:-1].searchsorted(values, "right")
    return first, (values - axis[first]) / (axis[first + 1] - axis[first])


class PowerTable(NamedTuple):
    """In SI units, with NaN where the motor does not reach. Loads are torques if it is `at_motor`."""

    loads: Array
    speeds: Array
    cells: Array
    at_motor: bool
    has_efficiencies: bool

    def text(self) -> str:
        """It reads back exactly."""
        axes = r"torque [Nm] \ speed [rad/s]" if self.at_motor else r"force [N] \ speed [m/s]"
        corner = axes + (r" \ efficiency [ratio]" if self.has_efficiencies else r" \ power [W]")
        rows = [self.speeds.tolist(), *np.column_stack([self.loads, self.cells]).tolist()]
        return f"{corner}," + "".join(",".join(map(repr, row)) + "\n" for row in rows)

    def at_wheels(self, radians_per_metre: float = 1.0, gear_efficiency: float = 1.0) -> PowerMap:
        loads, watts = self._watts()
        reached = np.isfinite(watts[loads >= 0.0]).sum(axis=0) >= 2
        if reached.sum() < 2:
            raise UserError("the map needs two speeds or more that each have two values for driving")
        speeds = self.speeds[reached]
        columns = [_filled(loads, *column) for column in zip(speeds, watts.T[reached], strict=True)]
        forces = loads * radians_per_metre * gear_efficiency ** np.sign(loads)
        return PowerMap(forces, speeds / radians_per_metre, np.transpose(columns))

    def _watts(self) -> tuple[Array, Array]:
        """With a row for no load, if the table cannot give that by interpolation."""
        loads, cells = self.loads, self.cells
        if self.has_efficiencies:
            if loads[0] >= 0.0:
                loads, cells = np.append(-loads[::-1], loads), np.vstack([cells[::-1], cells])
            loads, cells = loads[loads != 0.0], cells[loads != 0.0]
            # An efficiency says nothing where no work is done, and 0 stands for out of reach.
            work = np.outer(loads, self.speeds)
            cells = work * np.where(work * cells != 0.0, cells, np.nan) ** -np.sign(work)
            cells[work == 0.0] = np.nan
        elif loads[0] <= 0.0:
            return loads, cells
        at = loads.searchsorted(0.0)
        return np.insert(loads, at, 0.0), np.insert(cells, at, np.nan, axis=0)


def _filled(loads: Array, speed: float, watts: Array) -> Array:
    """Beyond the motor's reach, driving keeps its last efficiency, and braking its last power."""
    watts = watts.copy()
    driving = np.flatnonzero(np.isfinite(watts) & (loads >= 0.0))
    if loads[driving[0]] > 0.0:
        idle = np.polyfit(loads[driving[:2]], watts[driving[:2]], 1)[1]
        watts[loads == 0.0] = np.clip(idle, 0.0, watts[driving[0]] - loads[driving[0]] * speed)
    top = driving[-1]
    watts[top:] = watts[top] * (loads[top:] / loads[top])
    known = np.isfinite(watts)
    return np.interp(loads, loads[known], watts[known])


@lru_cache(maxsize=16)
def parse_table(text: str) -> PowerTable:
    return read_table(text)


def read_table(source: Path | str) -> PowerTable:
    """The units that it names tell which kind of table it is, and which way round."""
    from bipm_mpc.tables.grid import named_quantities, read_grid  # Late: most cars have no map.

    named, in_corner = named_quantities(source, (FORCE, TORQUE, SPEED, ROTATION, POWER, EFFICIENCY))
    kinds = [axes for axes in ((FORCE, SPEED), (TORQUE, ROTATION)) if named.issuperset(axes)]
    if len(kinds) != 1:
        raise UserError(f"the units of the map's axes cannot be told; name them in its corner, as {_CORNERS}")
    (load, speed), at_motor = kinds[0], TORQUE in kinds[0]
    # A title may well give the motor's rated power.
    has_efficiencies = EFFICIENCY in named or (at_motor and POWER not in named)
    is_turned = [each for each in in_corner if each in (load, speed)] == [speed, load]
    axes = (speed, load) if is_turned else (load, speed)
    grid = read_grid(source, *axes, EFFICIENCY if has_efficiencies else POWER, has_holes=True)
    loads, speeds, cells = (
        (grid.across, grid.down, grid.values.T) if is_turned else (grid.down, grid.across, grid.values)
    )
    if speeds[0] < 0.0:
        raise UserError("the map has a negative speed; its corner must name the rows first, then the columns")
    if has_efficiencies and EFFICIENCY not in named and (cells > 2.0).any():
        cells = cells / 100.0
    table = PowerTable(loads, speeds, cells, at_motor, has_efficiencies)
    _check_physics(table, np.broadcast_to(grid.lines, cells.shape if is_turned else cells.T.shape), is_turned)
    table.at_wheels()
    return table


def _check_physics(table: PowerTable, lines: Any, is_turned: bool) -> None:
    work, cells = np.outer(table.loads, table.speeds), table.cells
    if table.has_efficiencies:
        wrong, efficient = (cells > 1.0) | (cells < 0.0), cells > _LEAST_BEST_EFFICIENCY
    else:
        wrong, efficient = cells < work - _ROUNDING * abs(work), work > _LEAST_BEST_EFFICIENCY * abs(cells)
    hint = f"if the units are others, name them in the corner, as {_CORNERS}"
    for row, column in np.argwhere(wrong)[:1]:
        cell, line = cells[row, column], (lines if is_turned else lines.T)[row, column]
        what = (
            f"an efficiency of {100.0 * cell:g} % is not between 0 and 100 %"
            if table.has_efficiencies
            else f"{cell:g} W drawn for {work[row, column]:g} W of work"
        )
        raise UserError(f"line {line}: the map makes energy from nothing: {what}; {hint}")
    if not efficient.any():
        raise UserError(f"the map is nowhere even {_LEAST_BEST_EFFICIENCY:.0%} efficient; {hint}")

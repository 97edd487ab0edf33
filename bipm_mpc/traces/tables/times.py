"""A table's time column, in seconds."""

from dataclasses import dataclass

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.traces.reading import Floats
from bipm_mpc.traces.tables.body import Body
from bipm_mpc.traces.tables.cells import Numbers
from bipm_mpc.traces.tables.choice import listed
from bipm_mpc.traces.tables.clock import has_clock_times, parse_clock_times
from bipm_mpc.traces.tables.roles import Column
from bipm_mpc.units import DISTANCE, TIME, Unit

# Unix times from 2001 to 2096. In s, ms, µs and ns these ranges lie far apart, so the size tells the unit.
_UNIX_TIMES = (1e9, 4e9)
_FEWEST_TO_JUDGE = 20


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


def read_times(body: Body, candidates: list[Column], given: Unit | None) -> Times:
    """Of several candidates, those that run forward must agree; the one with the finest steps serves."""
    if len(candidates) == 1:
        return _read(body, candidates[0], given)
    readings = []
    for column in candidates:
        try:
            times = _read(body, column, given)
        except UserError:
            continue
        if 2 * times.known.size > len(body) and np.ptp(times.known) > 0 and _one_way(times.known[:-1]):
            readings.append(times)
    readings = [times for times in readings if not times.assumed] or readings
    if not readings or not all(_agree(readings[0], other) for other in readings[1:]):
        raise UserError(f"cannot tell which of {listed(candidates)} is the time: give --time-column")
    return max(readings, key=lambda times: np.unique(times.known[:-1]).size // 2)


def _read(body: Body, column: Column, given: Unit | None) -> Times:
    cells = body.cells(column)
    if has_clock_times(cells):
        return Times(column, parse_clock_times(cells, given or column.unit(TIME)), "clock time")
    del cells
    numbers = body.numbers(column)
    known = numbers.values[np.isfinite(numbers.values)]
    if not given and DISTANCE.named(numbers.unit):
        raise UserError(
            f"the cells of {column} are in '{numbers.unit}': if that is a distance, put the unit in the "
            "column's name, as in 's [m]'; if a time, give --time-unit"
        )
    unit = given or TIME.named(numbers.unit) or column.unit(TIME) or _unix_unit(known)
    if unit is None and (strange := numbers.unit or column.remark):
        raise UserError(
            f"'{strange}' in {column} is no known unit of time: give --time-unit ({TIME.choices})"
        )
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


def check_plausible_as_seconds(column: Column, time: Floats, speed: Floats) -> None:
    """Milliseconds taken for seconds make a car that never accelerates; minutes, one that no tyre allows."""
    if len(time) < _FEWEST_TO_JUDGE:
        return
    steps = np.diff(time)
    rates = np.abs(np.diff(speed))[steps > 0] / steps[steps > 0]
    sluggish = np.median(steps) >= 5 and np.percentile(rates, 95) < 0.2
    each_second = np.interp(np.arange(time[0], time[-1] + 1), time, speed)
    violent = np.median(steps) < 1e-4 or np.percentile(np.abs(np.diff(each_second)), 75) > 8
    if sluggish or violent:
        raise UserError(
            f"{column} names no unit, and steps of {np.median(steps):.3g} do not look like seconds: "
            f"give --time-unit ({TIME.choices})"
        )

"""A table by distance as a lead: its times follow from its speeds."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from bipm_mpc.errors import UserError
from bipm_mpc.traces.reading import LONGEST_ROUTE, Account, Floats, check_duration, check_ranges, make_trace
from bipm_mpc.traces.tables.body import Body
from bipm_mpc.traces.tables.road_columns import SHORTEST_UNLABELLED, kind_of, vecto_field
from bipm_mpc.traces.tables.roles import Column
from bipm_mpc.traces.trace import LeadTrace
from bipm_mpc.units import DISTANCE, TIME, words

# How briskly a lead goes from one target speed to the next, in m/s², and the metres between its samples.
ACCELERATION, _STEP = 1.0, 5.0
_ADVICE = "if the table is by time, give --time-column"


def stop_column(columns: list[Column], is_vdri: bool) -> Column | None:
    return next((column for column in columns if kind_of(column, is_vdri) == "stop"), None)


def are_targets(speed: Column, is_vdri: bool) -> bool:
    """Whether the speeds are to be aimed at, rather than were driven."""
    return bool(vecto_field(speed, is_vdri) or {"target", "limit"} & set(words(speed.name)))


def distances(body: Body, column: Column, rows: NDArray[np.intp], account: Account) -> Floats:
    """In metres from the first of `rows`."""
    numbers = body.numbers(column)
    values = numbers.values[rows]
    unit = DISTANCE.named(numbers.unit) if numbers.unit else column.unit(DISTANCE)
    if unit is None:
        if numbers.unit or column.remark or values.max(initial=0.0) < SHORTEST_UNLABELLED:
            raise UserError(f"{column} names no known unit: add one of {DISTANCE.choices} to it; {_ADVICE}")
        account.notes.append(f"{column} names no unit and is read in m")
    unit = unit or DISTANCE.si
    account.used["distance"], account.units["distance"] = column.name, unit.name
    for row in rows[1:][values[1:] < values[:-1]][:1]:
        raise UserError(f"{body.place(row)}: the distance in {column} goes back; {_ADVICE}")
    if not values.size or not 0.0 < (float(values[-1]) - float(values[0])) * unit.factor <= LONGEST_ROUTE:
        raise UserError(f"{column} must span more than 0 and at most {LONGEST_ROUTE / 1e3:g} km; {_ADVICE}")
    return unit.to_si(values - values[0])


def waits(body: Body, column: Column, rows: NDArray[np.intp], account: Account) -> Floats:
    numbers = body.numbers(column)
    body.refuse_unreadable(column, numbers, rows)
    unit = TIME.named(numbers.unit) or column.unit(TIME) or TIME.si
    account.used["stop"], account.units["stop"] = column.name, unit.name
    seconds = unit.to_si(np.nan_to_num(numbers.values[rows]))
    for row in rows[seconds < 0.0][:1]:
        raise UserError(f"{body.place(row)}: the wait in {column} is negative")
    return seconds


def lead_by_distance(
    name: str, signals: dict[str, Floats], targets: bool, place: Callable[[int], str], account: Account
) -> LeadTrace:
    """`signals` has the distance, the speed and the wait in each row, and any others of a lead."""
    check_ranges(signals, place)
    distance, wait = signals.pop("distance"), signals.pop("wait")
    speed = np.maximum(signals.pop("speed"), 0.0)
    if not speed.any():
        raise UserError("no speed is above 0, so the distance is never covered")
    rows = np.arange(len(distance))
    if targets or (speed[wait > 0.0] > 0.0).any():
        rows, distance, speed, wait = _driven(distance, speed, wait)
        account.notes.append(f"each speed is a target from its row on, reached at {ACCELERATION:g} m/s²")
    steps, mean = np.diff(distance), (speed[1:] + speed[:-1]) / 2.0
    for row in rows[1:][(steps > 0.0) & (mean == 0.0)][:1]:
        raise UserError(f"{place(row)}: the distance grows, but the speed is 0 here and in the row before")
    travel = np.append(0.0, steps / np.where(steps > 0.0, mean, 1.0))
    # Each row is arrived at, and left after its wait.
    time = np.column_stack([travel, wait]).ravel().cumsum()
    check_duration(time[-1], "check the units of the distance and the speed")
    kept = np.flatnonzero(np.diff(time, prepend=-1.0) > 0.0)
    source = rows[kept // 2]
    timed = {role: values[source] for role, values in signals.items()}
    account.warnings.append(
        "the table is by distance, so the lead's times are worked out from its speeds; "
        "to drive it as a road, give it as --route"
    )
    timed |= {"time": time[kept], "speed": speed[kept // 2]}
    return make_trace(name, timed, lambda sample: place(source[sample]), account, has_holes=False)


def _driven(
    distance: Floats, target: Floats, wait: Floats
) -> tuple[NDArray[np.intp], Floats, Floats, Floats]:
    """The row, distance, speed and wait along the way. After a target of 0, the one before goes on."""
    middles = (distance[1:] + distance[:-1]) / 2.0
    grid = np.unique(np.concatenate([distance, middles, np.arange(0.0, distance[-1], _STEP)]).round(3))
    distance = distance.round(3)
    rows = distance.searchsorted(grid, "right") - 1
    moving = target > 0.0
    held = target[np.maximum.accumulate(np.where(moving, np.arange(len(target)), moving.argmax()))]
    squares, at = held[rows] ** 2, grid.searchsorted(distance)
    squares[at[~moving | (wait > 0.0)]] = 0.0
    gain = 2.0 * ACCELERATION * grid
    rising = np.minimum.accumulate(squares - gain) + gain
    falling = np.minimum.accumulate((squares + gain)[::-1])[::-1] - gain
    speed = np.sqrt(np.minimum(rising, falling).clip(0.0))
    return rows, grid, speed, np.bincount(at, wait, len(grid)).astype(float)

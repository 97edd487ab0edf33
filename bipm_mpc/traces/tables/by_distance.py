"""A table by distance as a lead: its times follow from its speeds."""

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.traces.reading import LONGEST_ROUTE, Floats, check_duration, check_ranges, make_trace
from bipm_mpc.traces.tables.columns import Column
from bipm_mpc.traces.tables.road_columns import KINDS, vecto_field
from bipm_mpc.traces.tables.table import FileTable, Rows
from bipm_mpc.traces.trace import LeadTrace
from bipm_mpc.units import words

# How briskly a lead goes from one target speed to the next, in m/s², and the metres between its samples.
ACCELERATION, _STEP = 1.0, 5.0
_ADVICE = "if the table is by time, give --time-column"


def _way(table: FileTable, columns: dict[str, Column], rows: Rows) -> tuple[Rows, Floats, Floats]:
    """The rows, their distances from the first, and their waits. A last section's end adds a row."""
    values = {"stop": np.zeros(len(rows))}
    for kind, column in columns.items():
        if kind in KINDS:
            table.refuse_unreadable(column, numbers := table.numbers(column), rows)
            quantity = KINDS[kind].quantity
            values[kind] = table.in_si(kind, column, numbers, quantity, None, "one in its name", True)[rows]
    distance, wait = values["distance"], np.nan_to_num(values["stop"])
    if "end" in values and np.isfinite(last := values["end"][-1:]).any():
        rows, distance, wait = np.append(rows, rows[-1]), np.append(distance, last), np.append(wait, 0.0)
    for row in rows[1:][distance[1:] < distance[:-1]][:1]:
        raise UserError(f"{table.place(row)}: the distance in {columns['distance']} goes back; {_ADVICE}")
    for row in rows[wait < 0.0][:1]:
        raise UserError(f"{table.place(row)}: the wait in {columns['stop']} is negative")
    if not distance.size or not 0.0 < float(distance[-1]) - float(distance[0]) <= LONGEST_ROUTE:
        raise UserError(
            f"the distance must span more than 0 and at most {LONGEST_ROUTE / 1e3:g} km; {_ADVICE}"
        )
    return rows, distance - distance[0], wait


def lead_by_distance(
    name: str, table: FileTable, columns: dict[str, Column], rows: Rows, signals: dict[str, Floats]
) -> LeadTrace:
    """`columns` are the speed, the distance, and any end and stop. `signals` are a lead's, in `rows`."""
    account, (lines, distance, wait) = table.account, _way(table, columns, rows)
    signals = {role: values[rows.searchsorted(lines)] for role, values in signals.items()}

    def place(row: int) -> str:
        return table.place(lines[row])

    check_ranges(signals, place)
    named = set(words(columns["speed"].name))
    targets = "end" in columns or vecto_field(columns["speed"], table.is_vdri) or {"target", "limit"} & named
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


def _driven(distance: Floats, target: Floats, wait: Floats) -> tuple[Rows, Floats, Floats, Floats]:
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

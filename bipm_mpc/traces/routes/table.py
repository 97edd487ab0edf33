"""A route from a table: by distance, by sections, or as points. VECTO's .vdri is such a table."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.tables.cells import Numbers
from bipm_mpc.traces.options import RouteOptions
from bipm_mpc.traces.reading import LONGEST_ROUTE, MAX_GRADE, MAX_SPEED, Account, Floats
from bipm_mpc.traces.routes.course import USUAL_WAIT, Course, Light, StopLine
from bipm_mpc.traces.routes.geometry import bends_of, grades_of, on_a_plane
from bipm_mpc.traces.tables.columns import Column, listed
from bipm_mpc.traces.tables.road_columns import KINDS, kinds_of
from bipm_mpc.traces.tables.table import FileTable
from bipm_mpc.units import DISTANCE, SPEED, words

_DAY = 86400.0
_RANGES = {
    "speed_limit": (0.0, MAX_SPEED),
    "grade": (-MAX_GRADE, MAX_GRADE),
    "curvature": (-10.0, 10.0),
    "radius": (-math.inf, math.inf),
    "height": (-1e4, 1e4),
    "latitude": (-90.0, 90.0),
    "longitude": (-360.0, 360.0),
    **dict.fromkeys(("red_start", "green_start"), (-_DAY, _DAY)),
    **dict.fromkeys(("stop", "red", "green", "amber", "cycle"), (0.0, _DAY)),
}
# The ways to say where a row is. The first that a table has serves.
_PLACES = (("distance",), ("x", "y"), ("longitude", "latitude"), ("end",), ("length",))
_SHARES_UNIT = {"end": "distance", "y": "x"}
# Cells that mean 0, where an empty one keeps the value above it.
_NONE = r"[-–—−]+|none"
_MEANS_ZERO = {
    "grade": rf"{_NONE}|flat|level",
    "curvature": rf"{_NONE}|straight|gerade",
    "radius": rf"{_NONE}|straight|gerade|[-+]?(inf|infinity|∞)|#div/0!",
}
# Sections as far apart as 0 to 500 and 501 to 900 still meet.
_TOUCHING = 1.001


def read_route_table(path: Path, options: RouteOptions, account: Account) -> Course:
    table = FileTable(path, options, account)
    chosen = _choose_columns(table, options)
    table.load([*chosen.values()], has_comments=True)
    course = _Rows(table, chosen, options).course(path.stem)
    table.note_unused()
    return course


def has_places(kinds: Collection[str | None]) -> bool:
    return any(all(kind in kinds for kind in way) for way in _PLACES)


def _choose_columns(table: FileTable, options: RouteOptions) -> dict[str, Column]:
    for name in {*options.columns, *options.units} - KINDS.keys():
        raise UserError(f"a route has no '{name}': its columns are {', '.join(reversed(KINDS))}")
    chosen = {
        name: table.named(given, "--route-column")
        for name, given in options.columns.items()
        if given.lower() != "none"
    }
    free = kinds_of([column for column in table.columns if column not in chosen.values()], table.is_vdri)
    for name in (name for name in KINDS if name not in options.columns):
        found = [column for column, kind in free.items() if kind == name]
        # A limit goes before a speed that was driven, and numbers before a column of remarks.
        found = [column for column in found if {"limit", "target"} & set(words(column.name))] or found
        found = [column for column in found if column in table.numeric] or found
        if name == "distance":
            found = [column for column in found if column.unit(DISTANCE)] or found
        if len(found) > 1:
            raise UserError(
                f"cannot tell which of {listed(found)} to read: give --route-column {name}=COLUMN"
            )
        if found:
            chosen[name] = found[0]
    if not has_places(chosen):
        raise UserError(
            f"a route is by distance or by x and y, and none of {table.listing} is named so: "
            "give --route-column distance=COLUMN, or give a table by time as the LEAD"
        )
    # Beside a distance, a few coordinates only mark places on a map.
    if chosen.keys() & {"distance", "x"}:
        chosen = {name: column for name, column in chosen.items() if name not in ("longitude", "latitude")}
    if chosen.keys() <= {"distance", "end", "length"}:
        raise UserError(
            "no column is named as a speed limit, grade, height, curvature, radius, stop or light: "
            "give one, as in --route-column speed_limit=COLUMN"
        )
    return chosen


class _Rows:
    """`values` has each column in SI units, with NaN for an empty cell."""

    def __init__(self, table: FileTable, chosen: dict[str, Column], options: RouteOptions) -> None:
        self._table, self._account = table, table.account
        numbers = {name: table.numbers(column) for name, column in chosen.items()}
        # A row with no number at all is a remark, or a repeated header.
        rows = self._rows = np.flatnonzero(
            np.any([np.isfinite(each.values) for each in numbers.values()], axis=0)
        )
        self.values: dict[str, Floats] = {}
        for name, column in chosen.items():
            cells, read, lost = table.cells(column), numbers[name], []
            for row in rows[np.isnan(read.values[rows])]:
                if name in _MEANS_ZERO and re.fullmatch(_MEANS_ZERO[name], cells[row].strip().lower()):
                    read.values[row], read.unreadable[row] = 0.0, False
                elif cells[row].strip(" " if name == "speed_limit" else " -"):
                    lost.append(row)
            table.refuse_unreadable(column, read, rows)
            if lost:
                self._account.warnings.append(
                    f"{len(lost)} value(s) of {column} are read as empty, first at {table.place(lost[0])}"
                )
            if np.isfinite(read.values).any():
                given = options.units.get(name) or options.units.get(_SHARES_UNIT.get(name, name))
                self.values[name] = self._in_si(name, column, read, given)

    def _in_si(self, name: str, column: Column, numbers: Numbers, given: str | None) -> Floats:
        quantity, flag = KINDS[name].quantity, f"--route-unit {name}=UNIT"
        names = {"".join(words(each.name)) for each in self._table.columns}
        if "changeflag" in names and words(column.name) == ["velocity"] and not (given or column.unit_cell):
            given = "m/s"
            self._account.warnings.append(
                "the waypoints' velocity is read in m/s; "
                f"if Autoware.AI saved them, give --route-unit {name}=km/h"
            )
        values = self._table.in_si(name, column, numbers, quantity, given, flag, quantity is not SPEED)[
            self._rows
        ]
        low, high = _RANGES.get(name, (-1e12, 1e12))
        self._refuse(
            (values < low) | (values > high),
            f"{column} is outside {low:g} to {high:g} ({quantity.si.name}); "
            f"mend the value, or give the right {flag}",
        )
        return values

    def course(self, name: str) -> Course:
        values, bends = self.values, self._follow_points()
        if "radius" in values and "curvature" not in values:
            radius = values["radius"]
            self._refuse((radius != 0.0) & (np.abs(radius) < 0.1), "the radius is under 0.1 m")
            values["curvature"] = 1.0 / np.where(radius == 0.0, math.inf, radius)
        self._close_sections()
        distance = self._distance()
        columns: dict[str, Any] = {
            key: _carried(values[key], 0.0) for key in ("grade", "curvature") if key in values
        }
        if "speed_limit" in values:
            limit = np.where(values["speed_limit"] > 0.0, values["speed_limit"], np.nan)
            if np.isnan(limit).all():
                raise UserError("every speed limit is 0")
            columns["speed_limit"] = _carried(limit, limit[np.isfinite(limit)][0])
            if distance[-1] < columns["speed_limit"].min():
                self._account.warnings.append(f"the route is only {distance[-1]:g} m long: check --decimal")
        # Of rows at one distance, the last holds from there on.
        last = np.append(np.diff(distance) > 0.0, True)
        course = Course(name, distance[last], stops=self._stops(distance), lights=self._lights(distance))
        course = replace(course, **{key: column[last] for key, column in columns.items()})
        if bends and "curvature" not in values:
            course = _with(course, "curvature", *bends)
        if "height" in values and "grade" not in values:
            known = np.isfinite(values["height"])
            course = _with(course, "grade", *grades_of(distance[known], values["height"][known]))
        return course

    def _follow_points(self) -> tuple[Floats, Floats] | None:
        """Distances and their curvatures, if the rows are points. Sets the distance if no column has it."""
        values = self.values
        axes = next((way for way in _PLACES if len(way) == 2 and values.keys() >= set(way)), None)
        if axes is None:
            return None
        points = np.column_stack([values[axis] for axis in axes])
        if "distance" in values and (values.keys() & {"curvature", "radius"} or np.isnan(points).any()):
            return None
        self._refuse(np.isnan(points).any(axis=1), "the position is missing")
        is_flat = "x" in axes
        along, curvature, places = bends_of(
            points if is_flat else on_a_plane(points),
            lambda row: self._table.place(self._rows[row]),
            self._account,
            may_be_drawn=is_flat,
        )
        distance = values.setdefault("distance", places)
        return np.interp(along, places, distance - distance[0]), curvature

    def _close_sections(self) -> None:
        """Where rows are sections, adds a row at each end that no other section starts from."""
        values = self.values
        start, end = values.get("distance"), values.get("end")
        if end is None and "length" in values:
            end = values["length"].cumsum() if start is None else start + values["length"]
            # A length that does not lead to the next row is something else's.
            if start is not None and not np.allclose(end[:-1], start[1:], rtol=0.0, atol=_TOUCHING):
                del self._account.used["length"]
                return
        if end is None:
            return
        start = values["distance"] = np.append(0.0, end[:-1]) if start is None else start
        holds_more = any(np.isfinite(column[-1]) for column in values.values() if column is not start)
        if holds_more and np.isnan(end[-1]):
            raise UserError(f"{self._table.place(self._rows[-1])}: the last section has no end")
        gaps = np.append(start[1:], math.inf) - end
        self._refuse(
            (end < start) | (gaps < -_TOUCHING), "the section ends before it starts, or after the next does"
        )
        after = np.flatnonzero(gaps > _TOUCHING)
        if len(after) > 1 and values.keys() & {"speed_limit", "grade"}:
            self._account.warnings.append(
                f"no section starts where {self._table.place(self._rows[after[0]])} ends, "
                "so its limit and grade go on"
            )
        added: dict[str, Any] = {"distance": end[after], "curvature": 0.0}
        values |= {
            key: np.insert(column, after + 1, added.get(key, np.nan)) for key, column in values.items()
        }
        self._rows = np.insert(self._rows, after + 1, self._rows[after])

    def _distance(self) -> Floats:
        distance = self.values.get("distance", np.full(len(self._rows), np.nan))
        self._refuse(np.isnan(distance), "the distance is missing")
        self._refuse(
            np.append(False, distance[1:] < distance[:-1]),
            "the distance goes back; sort or split the table, or check --decimal",
        )
        if len(distance) < 2 or distance[-1] == distance[0]:
            raise UserError("a route needs at least two rows at different distances: the last is its end")
        self._refuse(
            distance > distance[0] + LONGEST_ROUTE, f"a route may be {LONGEST_ROUTE / 1e3:g} km at most"
        )
        if distance[0]:
            self._account.notes.append(f"distances are counted from the first, {distance[0]:g} m")
        return distance - distance[0]

    def _stops(self, distance: Floats) -> tuple[StopLine, ...]:
        """The first row is where we start, so a stop there is over."""
        wait = np.nan_to_num(self.values.get("stop", np.zeros_like(distance)))
        halts = (wait > 0.0) | (self.values.get("speed_limit", math.inf) == 0.0)
        waits: dict[float, float] = {}
        for row in np.flatnonzero(halts & (distance > 0.0)):
            waits[distance.item(row)] = waits.get(distance.item(row), 0.0) + wait.item(row)
        return tuple(StopLine(place, seconds or USUAL_WAIT) for place, seconds in waits.items())

    def _lights(self, distance: Floats) -> tuple[Light, ...]:
        red, green, amber, cycle, start, green_start = (
            np.nan_to_num(self.values.get(key, np.zeros_like(distance)))
            for key in ("red", "green", "amber", "cycle", "red_start", "green_start")
        )
        has_green = green > 0.0
        self._refuse(has_green & (red == 0.0) & (cycle <= 0.0), "a light needs its red or its cycle too")
        red = np.where(has_green & (red == 0.0), cycle - green - amber, red)
        cycle = np.where(cycle > 0.0, cycle, np.where(has_green, red + green + amber, math.inf))
        self._refuse((red < 0.0) | (red + green > cycle + 1e-6), "a light's cycle is shorter than its phases")
        self._refuse(red + 1.0 > cycle, "a light's cycle must be at least 1 s longer than its red")
        if "green_start" in self.values and "red_start" not in self.values:
            start = green_start - red
        return tuple(
            Light(*row) for row in np.column_stack([distance, red, start, cycle])[red > 0.0].tolist()
        )

    def _refuse(self, wrong: Any, problem: str) -> None:
        for row in self._rows[wrong][:1]:
            raise UserError(f"{self._table.place(row)}: {problem}")


def _carried(values: Floats, first: float) -> Floats:
    """An empty cell keeps the value above it."""
    values = np.append(first, values)
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))][1:]


def _with(course: Course, name: str, places: Floats, values: Floats) -> Course:
    """With a column that changes at distances of its own."""
    distance = np.union1d(course.distance, places[places < course.length])
    old = {key: getattr(course, key) for key in ("speed_limit", "grade", "curvature")}
    columns = {key: column[course.row_at(distance)] for key, column in old.items() if column is not None}
    columns[name] = values[np.maximum(places.searchsorted(distance, "right") - 1, 0)]
    return replace(course, distance=distance, **columns)

"""A route from a table by distance. VECTO's .vdri is such a table, with fixed names and units."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bipm_mpc.errors import UserError
from bipm_mpc.traces.reading import LONGEST_ROUTE, MAX_GRADE, MAX_SPEED, Account, Floats
from bipm_mpc.traces.routes.columns import RouteOptions, choose_route_columns
from bipm_mpc.traces.routes.course import USUAL_WAIT, Course, Light, StopLine
from bipm_mpc.traces.routes.geometry import grades_of
from bipm_mpc.traces.tables.body import Body
from bipm_mpc.traces.tables.cells import is_missing
from bipm_mpc.traces.tables.choice import listed
from bipm_mpc.traces.tables.road_columns import KINDS, SHORTEST_UNLABELLED, vecto_field
from bipm_mpc.traces.tables.roles import Column
from bipm_mpc.traces.tables.rows import Row, open_sheets
from bipm_mpc.traces.tables.table import DECIMALS, choose_sheet
from bipm_mpc.traces.tables.values import STEEPEST_UNLABELLED_GRADE
from bipm_mpc.units import Unit

_DAY = 86400.0
_RANGES = {
    "speed_limit": (0.0, MAX_SPEED),
    "grade": (-MAX_GRADE, MAX_GRADE),
    "curvature": (-10.0, 10.0),
    "height": (-1e4, 1e4),
    "red_start": (-_DAY, _DAY),
    **dict.fromkeys(("stop", "red", "cycle"), (0.0, _DAY)),
}


def read_route_table(path: Path, options: RouteOptions, account: Account) -> Course:
    is_vdri = ".vdri" in path.name.lower()
    with open_sheets(path) as sheets:
        sheet, layout = choose_sheet(sheets, options.sheet)
        account.facts.update(sheet.facts, columns=[column.name for column in layout.columns])
        chosen = choose_route_columns(layout, options, is_vdri)
        data = replace(sheet, rows=lambda: (row for row in sheet.rows() if not _is_comment(row, is_vdri)))
        body = Body(data, layout, [*chosen.values()], DECIMALS[options.decimal], sheet.separator is not None)
    if unused := [column for column in layout.columns if column.name and column not in chosen.values()]:
        account.notes.append(f"not used: {listed(unused, len(unused))}")
    return _Rows(body, chosen, options, is_vdri, account).course(path.stem)


def _is_comment(row: Row, is_vdri: bool) -> bool:
    """VECTO's first versions began a comment with a c. A spreadsheet's #N/A is none."""
    first = row[1][0].lstrip()
    return first.startswith(("#", "c") if is_vdri else "#") and not (first.isupper() and is_missing(first))


class _Rows:
    """`values` has each column in SI units, with NaN for an empty cell."""

    def __init__(
        self, body: Body, chosen: dict[str, Column], options: RouteOptions, is_vdri: bool, account: Account
    ) -> None:
        self._body, self._options, self._is_vdri, self._account = body, options, is_vdri, account
        numbers = {name: body.numbers(column) for name, column in chosen.items()}
        # A row with no number at all is a remark, or a repeated header.
        self._rows = np.flatnonzero(np.any([np.isfinite(each.values) for each in numbers.values()], axis=0))
        self.values: dict[str, Floats] = {}
        for name, column in chosen.items():
            body.refuse_unreadable(column, numbers[name], self._rows)
            values = numbers[name].values[self._rows]
            cells = body.cells(column)
            if lost := [row for row in self._rows[np.isnan(values)] if cells[row].strip(" -")]:
                account.warnings.append(
                    f"{len(lost)} value(s) of {column} are read as empty, first at {body.place(lost[0])}"
                )
            if name == "distance" or np.isfinite(values).any():
                self.values[name] = self._in_si(name, column, values, numbers[name].unit)

    def course(self, name: str) -> Course:
        values, distance = self.values, self._distance()
        stops, lights = self._stops(distance), self._lights(distance)
        columns: dict[str, Any] = {
            key: _carried(values[key], 0.0) for key in ("grade", "curvature") if key in values
        }
        if "radius" in values and "curvature" not in values:
            radius = _carried(values["radius"], 0.0)
            self._refuse((radius != 0.0) & (np.abs(radius) < 0.1), "the radius is under 0.1 m")
            columns["curvature"] = 1.0 / np.where(radius == 0.0, math.inf, radius)
        if "speed_limit" in values:
            limit = np.where(values["speed_limit"] > 0.0, values["speed_limit"], np.nan)
            if np.isnan(limit).all():
                raise UserError("every speed limit is 0")
            columns["speed_limit"] = _carried(limit, limit[np.isfinite(limit)][0])
            if distance[-1] < columns["speed_limit"].min():
                self._account.warnings.append(f"the route is only {distance[-1]:g} m long: check --decimal")
        # Of rows at one distance, the last holds from there on.
        last = np.append(np.diff(distance) > 0.0, True)
        course = Course(name, distance[last], stops=stops, lights=lights)
        course = replace(course, **{key: column[last] for key, column in columns.items()})
        if "height" in values and "grade" not in values:
            known = np.isfinite(values["height"])
            course = _with_grades(course, *grades_of(distance[known], values["height"][known]))
        return course

    def _distance(self) -> Floats:
        distance = self.values["distance"]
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
        """The first row is where we start, and the last only ends the route."""
        wait = np.nan_to_num(self.values.get("stop", np.zeros_like(distance)))
        halts = (wait > 0.0) | (self.values.get("speed_limit", math.inf) == 0.0)
        waits: dict[float, float] = {}
        for row in np.flatnonzero(halts & (distance > 0.0) & (distance < distance[-1])):
            waits[distance.item(row)] = waits.get(distance.item(row), 0.0) + wait.item(row)
        return tuple(StopLine(place, seconds or USUAL_WAIT) for place, seconds in waits.items())

    def _lights(self, distance: Floats) -> tuple[Light, ...]:
        red, start, cycle = (
            np.nan_to_num(self.values.get(key, np.zeros_like(distance)))
            for key in ("red", "red_start", "cycle")
        )
        cycle[cycle == 0.0] = math.inf
        self._refuse(red + 1.0 > cycle, "a light's cycle must be at least 1 s longer than its red")
        return tuple(
            Light(*row) for row in np.column_stack([distance, red, start, cycle])[red > 0.0].tolist()
        )

    def _in_si(self, name: str, column: Column, values: Floats, typed: str) -> Floats:
        unit = self._unit(name, column, values, typed)
        self._account.used[name], self._account.units[name] = column.name or str(column), unit.name
        with np.errstate(over="ignore"):
            values = unit.to_si(values)
        low, high = _RANGES.get(name, (-1e12, 1e12))
        self._refuse(
            (values < low) | (values > high),
            f"{column} is outside {low:g} to {high:g} ({KINDS[name].quantity.si.name}); "
            f"mend the value, or give the right --route-unit {name}=UNIT",
        )
        return values

    def _unit(self, name: str, column: Column, values: Floats, typed: str) -> Unit:
        kind, fixed = KINDS[name], vecto_field(column, self._is_vdri)
        if given := self._options.units.get(name):
            return kind.quantity.option(given, "--route-unit")
        stated = kind.quantity.named(typed) if typed else column.unit(kind.quantity)
        if unit := stated or (fixed and kind.quantity.named(fixed[1])):
            return unit
        largest = np.abs(np.nan_to_num(values)).max(initial=0.0)
        in_doubt = {"grade": largest > STEEPEST_UNLABELLED_GRADE, "distance": largest < SHORTEST_UNLABELLED}
        if not kind.bare or typed or column.remark or in_doubt.get(name):
            raise UserError(
                f"{column} names no known unit: give --route-unit {name}=UNIT ({kind.quantity.choices})"
            )
        self._account.notes.append(f"{column} names no unit and is read in {kind.quantity.si.name}")
        return kind.quantity.si

    def _refuse(self, wrong: Any, problem: str) -> None:
        for row in self._rows[wrong][:1]:
            raise UserError(f"{self._body.place(row)}: {problem}")


def _carried(values: Floats, first: float) -> Floats:
    """An empty cell keeps the value above it."""
    values = np.append(first, values)
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))][1:]


def _with_grades(course: Course, places: Floats, grades: Floats) -> Course:
    distance = np.union1d(course.distance, places)
    rows = course.row_at(distance)
    limit, curvature = (None if old is None else old[rows] for old in (course.speed_limit, course.curvature))
    grade = grades[np.maximum(places.searchsorted(distance, "right") - 1, 0)]
    return replace(course, distance=distance, speed_limit=limit, grade=grade, curvature=curvature)

"""What a column of a table by distance holds, as far as its name says."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

from bipm_mpc.traces.tables.columns import Column, Role
from bipm_mpc.units import DISTANCE, GRADE, SPEED, TIME, Quantity, Unit, split_brackets, words

CURVATURE = Quantity(
    Unit("1/m", 1.0, "1perm perm m1 radperm radpm 1m invm permeter permetre"),
    Unit("1/km", 1e-3, "1perkm perkm km1 radperkm"),
    Unit("1/ft", 1 / 0.3048, "1perft perft"),
)
DEGREES = Quantity(Unit("deg", 1.0, "deg degree degrees"), Unit("rad", 180 / math.pi, "rad radian radians"))


class Kind(NamedTuple):
    """`names` are words of which one tells the column."""

    quantity: Quantity
    names: str = ""


# In the order in which a name is tried: 'stop distance' is not the distance.
KINDS = {
    "cycle": Kind(TIME, "cycle period"),
    "red_start": Kind(TIME),
    "green_start": Kind(TIME),
    "red": Kind(TIME, "red rot"),
    "green": Kind(TIME, "green grun"),
    "amber": Kind(TIME, "amber yellow gelb"),
    "stop": Kind(TIME, "stop stops wait dwell halt standstill"),
    "curvature": Kind(CURVATURE, "curvature kappa curv krummung courbure"),
    "radius": Kind(DISTANCE, "radius rayon"),
    "grade": Kind(GRADE, "grad"),
    "height": Kind(DISTANCE, "height elevation altitude elev ele alt z hohe"),
    "speed_limit": Kind(SPEED, "limit maxspeed vmax tempolimit"),
    "longitude": Kind(DEGREES),
    "latitude": Kind(DEGREES),
    "y": Kind(DISTANCE),
    "x": Kind(DISTANCE),
    "length": Kind(DISTANCE),
    "end": Kind(DISTANCE),
    "distance": Kind(
        DISTANCE,
        "distance dist station chainage position odometer mileage strecke weg distanz distancia "
        "расстояние дистанция путь 距離 距离",
    ),
}
# These tell a column only if its name has nothing else but its unit and words for a place.
_WHOLE_NAMES = {
    "distance": "from start begin von",
    "end": "to end until bis ende",
    "length": "length lange",
    "x": "x east easting",
    "y": "y north northing",
    "latitude": "lat latitude",
    "longitude": "lon lng longitude",
}
_PLACE = {*KINDS["distance"].names.split(), "s", "km", "pos", "section", "segment", "utm", "gps", "ref", "in"}
# VECTO fixes its units, whatever a comment below the header says.
_VECTO = {"s": ("distance", "m"), "v": ("speed_limit", "km/h"), "grad": ("grade", "%"), "stop": ("stop", "s")}


def vecto_field(column: Column, is_vdri: bool) -> tuple[str, str] | None:
    """The kind and unit of one of VECTO's columns. Only in a .vdri may they lack their angle brackets."""
    name = re.fullmatch(r"(<)?\s*(\w+)\s*>?", split_brackets(column.name)[0])
    return _VECTO.get(name[2].lower()) if name and (name[1] or is_vdri) else None


def with_vecto_unit(column: Column, is_vdri: bool) -> Column:
    """One of VECTO's columns that states no unit gets its fixed one."""
    if column.name == "<t>" and not column.remark:
        return replace(column, unit_cell="s")
    fixed = vecto_field(column, is_vdri)
    if fixed is None or column.unit(KINDS[fixed[0]].quantity):
        return column
    return replace(column, unit_cell=fixed[1])


def is_by_place(kinds: dict[Column, str | None]) -> bool:
    """Whether no column may be the time. The times of stops and lights are not."""
    along_the_way = set(KINDS) - (set() if {"red", "green"} & set(kinds.values()) else {"cycle"})
    return not any(
        column.role is Role.TIME or (column.role is None and not kind and column.unit(TIME))
        for column, kind in kinds.items()
        if kind not in along_the_way
    )


def kinds_of(columns: list[Column], is_vdri: bool) -> dict[Column, str | None]:
    """One of `KINDS` for each. An x without a y is the distance, if it has the unit of one."""
    kinds = {column: _kind_of(column, is_vdri) for column in columns}
    if "y" not in kinds.values():
        lone = [column for column, kind in kinds.items() if kind == "x"]
        kinds |= {column: "distance" if column.unit(DISTANCE) else None for column in lone}
    return kinds


def _kind_of(column: Column, is_vdri: bool) -> str | None:
    if known := vecto_field(column, is_vdri):
        return known[0]
    said, bare = words(column.name), words(split_brackets(column.name)[0])
    if column.role is Role.GRADE:
        return "grade"
    if column.unit(SPEED) and not column.unit(TIME):
        return "speed_limit"
    if column.role is Role.GAP:
        return None
    if {"start", "offset"} & set(said) and {"red", "light", "green"} & set(said):
        return "green_start" if "green" in said else "red_start"
    rest = set(DEGREES.split(DISTANCE.split(bare)[0])[0]) - _PLACE
    for name, names in _WHOLE_NAMES.items():
        if len(rest) == 1 and rest <= set(names.split()) and not column.unit(TIME):
            return name
    for name, kind in KINDS.items():
        if set(said) & set(kind.names.split()):
            return name
    if column.role is Role.SPEED or "speed" in said:
        return "speed_limit"
    unit, before_unit = column.unit(DISTANCE), DISTANCE.split(bare)[0]
    return "distance" if unit and before_unit in ([], ["s"], ["d"], ["s", "in"]) else None

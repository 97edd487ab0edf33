"""What a column of a table by distance holds, as far as its name says."""

import re
from dataclasses import replace
from typing import NamedTuple

from bipm_mpc.traces.tables.layout import Layout
from bipm_mpc.traces.tables.roles import Column, Role
from bipm_mpc.units import DISTANCE, GRADE, SPEED, TIME, Quantity, Unit, split_brackets, words

CURVATURE = Quantity(
    Unit("1/m", 1.0, "1perm perm m1 radperm 1m invm permeter permetre"),
    Unit("1/km", 1e-3, "1perkm perkm km1 radperkm"),
    Unit("1/ft", 1 / 0.3048, "1perft perft"),
)


class Kind(NamedTuple):
    """`names` are words of which one tells the column. With `bare` set, a column without a unit is in SI."""

    quantity: Quantity
    names: str
    bare: bool = True


# In the order in which a name is tried: 'red start' is not 'red', nor 'stop distance' the distance.
KINDS = {
    "cycle": Kind(TIME, "cycle period"),
    "red_start": Kind(TIME, "start offset"),
    "red": Kind(TIME, "red"),
    "stop": Kind(TIME, "stop stops wait dwell halt standstill"),
    "curvature": Kind(CURVATURE, "curvature kappa curv krummung courbure"),
    "radius": Kind(DISTANCE, "radius rayon"),
    "grade": Kind(GRADE, "grad"),
    "height": Kind(DISTANCE, "height elevation altitude elev ele alt z hohe"),
    "speed_limit": Kind(SPEED, "limit maxspeed vmax tempolimit", bare=False),
    "distance": Kind(
        DISTANCE,
        "distance dist station chainage position odometer mileage strecke weg distanz distancia "
        "расстояние дистанция путь 距離 距离",
    ),
}
# Distances that name no unit and span less than this may well be in kilometres.
SHORTEST_UNLABELLED = 200.0
# VECTO fixes its units, whatever a comment below the header says.
_VECTO = {"s": ("distance", "m"), "v": ("speed_limit", "km/h"), "grad": ("grade", "%"), "stop": ("stop", "s")}


def vecto_field(column: Column, is_vdri: bool) -> tuple[str, str] | None:
    """The kind and unit of one of VECTO's columns. Only in a .vdri may they lack their angle brackets."""
    name = re.fullmatch(r"(<)?\s*(\w+)\s*>?", split_brackets(column.name)[0])
    return _VECTO.get(name[2].lower()) if name and (name[1] or is_vdri) else None


def with_vecto_units(layout: Layout, is_vdri: bool) -> Layout:
    """Each of VECTO's columns that states no unit gets its fixed one."""

    def labelled(column: Column) -> Column:
        if column.name == "<t>" and not column.remark:
            return replace(column, unit_cell="s")
        fixed = vecto_field(column, is_vdri)
        if fixed is None or column.unit(KINDS[fixed[0]].quantity):
            return column
        return replace(column, unit_cell=fixed[1])

    return replace(layout, columns=[*map(labelled, layout.columns)], numeric=[*map(labelled, layout.numeric)])


def distance_column(columns: list[Column], is_vdri: bool) -> Column | None:
    """The distance, if the table is by distance. The times of stops and lights do not make it one by time."""
    kinds = [kind_of(column, is_vdri) for column in columns]
    along_the_way = {"distance", "stop", "red", "red_start", *(["cycle"] if "red" in kinds else [])}
    for column, kind in zip(columns, kinds, strict=True):
        may_be_time = column.role is Role.TIME or (column.role is None and not kind and column.unit(TIME))
        if may_be_time and kind not in along_the_way:
            return None
    return columns[kinds.index("distance")] if "distance" in kinds else None


def kind_of(column: Column, is_vdri: bool = False) -> str | None:
    """One of `KINDS`, as far as the column's name says."""
    if known := vecto_field(column, is_vdri):
        return known[0]
    said, bare = words(column.name), words(split_brackets(column.name)[0])
    if column.role is Role.GRADE:
        return "grade"
    if column.unit(SPEED) and not column.unit(TIME):
        return "speed_limit"
    if column.role is Role.GAP:
        return None
    for name, kind in KINDS.items():
        if set(said) & set(kind.names.split()) and (name != "red_start" or {"red", "light"} & set(said)):
            return name
    if column.role is Role.SPEED or "speed" in said:
        return "speed_limit"
    unit, before_unit = column.unit(DISTANCE), DISTANCE.split(bare)[0]
    return "distance" if unit and before_unit in ([], ["s"], ["x"], ["d"], ["s", "in"]) else None

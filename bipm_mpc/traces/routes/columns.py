"""Which column of a route's table holds what, and in which unit."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bipm_mpc.errors import UserError
from bipm_mpc.traces.tables.choice import listed, named_column
from bipm_mpc.traces.tables.layout import Layout
from bipm_mpc.traces.tables.road_columns import KINDS, kind_of
from bipm_mpc.traces.tables.roles import Column
from bipm_mpc.units import words


@dataclass(frozen=True)
class RouteOptions:
    """What the file does not say. `columns` and `units` have keys of `KINDS`."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    sheet: str | None = None


def choose_route_columns(layout: Layout, options: RouteOptions, is_vdri: bool) -> dict[str, Column]:
    for name in {*options.columns, *options.units} - KINDS.keys():
        raise UserError(f"a route has no '{name}': its columns are {', '.join(reversed(KINDS))}")
    chosen = {
        name: named_column(layout, given, "--route-column")
        for name, given in options.columns.items()
        if given.lower() != "none"
    }
    free = [column for column in layout.columns if column not in chosen.values()]
    for name in (name for name in KINDS if name not in options.columns):
        found = [column for column in free if kind_of(column, is_vdri) == name]
        # A limit goes before a speed that was driven, and numbers before a column of remarks.
        found = [column for column in found if {"limit", "target"} & set(words(column.name))] or found
        found = [column for column in found if column in layout.numeric] or found
        if len(found) > 1:
            raise UserError(
                f"cannot tell which of {listed(found)} to read: give --route-column {name}=COLUMN"
            )
        if found:
            chosen[name] = found[0]
    if "distance" not in chosen:
        raise UserError(
            f"a route is by distance, and none of {listed(layout.numeric)} is named so: "
            "give --route-column distance=COLUMN, or give a table by time as the LEAD"
        )
    if len(chosen) == 1:
        raise UserError(
            "no column is named as a speed limit, grade, height, curvature, radius, stop or light: "
            "give one, as in --route-column speed_limit=COLUMN"
        )
    return chosen

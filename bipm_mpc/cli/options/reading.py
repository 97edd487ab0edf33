"""The options that say how a lead, a route or a list of objects is read."""

import argparse
from dataclasses import fields
from typing import Any

from bipm_mpc.cli.options.values import assignments
from bipm_mpc.params.section import specs_of
from bipm_mpc.sections.inputs import InputParams
from bipm_mpc.traces.options import ReadOptions, RouteOptions
from bipm_mpc.traces.routes.course import BUILT_IN_ROUTES
from bipm_mpc.traces.tables.road_columns import KINDS
from bipm_mpc.units import GRADE, LENGTH, SPEED, TIME

_SECTIONS = ("objects", "pose", "sensor", "bumper", "scan_width")
# A bag says the type of each topic.
_SPECS = {
    name: spec
    for name, spec in specs_of(InputParams).items()
    if name.partition(".")[0] in _SECTIONS and not name.endswith(".type")
}


def add_lead_options(parser: argparse.ArgumentParser) -> None:
    """For a command that takes a table or a bag."""
    table = parser.add_argument_group(
        "reading a table", "Needed only where the file does not say. COLUMN is a name, or a number from 1."
    )
    table.add_argument("--speed-column", metavar="COLUMN", help="the lead's speed")
    table.add_argument("--time-step", type=float, metavar="S", help="seconds a row, if no column is time")
    table.add_argument("--grade-column", metavar="COLUMN", help="the road's grade; 'none' leaves it out")
    table.add_argument("--grade-unit", metavar="UNIT", help=GRADE.choices)
    table.add_argument("--follower-column", metavar="COLUMN", help="the speed of the car that followed")
    table.add_argument("--relative-speed-column", metavar="COLUMN", help="lead's less follower's speed")
    table.add_argument("--gap-column", metavar="COLUMN", help="the gap between the two cars")
    _add_any_tables_options(table)
    units = parser.add_argument_group("units that a file does not name")
    units.add_argument("--speed-unit", metavar="UNIT", help=SPEED.choices)
    units.add_argument("--relative-speed-unit", metavar="UNIT", help="as --speed-unit")
    units.add_argument("--gap-unit", metavar="UNIT", help=LENGTH.choices)
    fcd = parser.add_argument_group("reading SUMO's FCD output")
    fcd.add_argument("--vehicle", metavar="ID", help="the vehicle that leads, if there are several")
    bag = parser.add_argument_group("reading a bag")
    bag.add_argument("--speed-topic", metavar="TOPIC", help="the topic with the speed")
    bag.add_argument("--speed-field", metavar="FIELD", help="its field, such as twist.linear.x")
    add_bag_options(bag)


def add_bag_options(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--stamps", choices=["header", "record"], help="the clock (default: header stamps, if they are set)"
    )
    group.add_argument(
        "--msg-path",
        metavar="PATH",
        help=".msg files or folders, joined by ':', for types that the bag lacks",
    )


def read_options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{field.name: getattr(args, field.name, None) for field in fields(ReadOptions)})


def add_route_option(parser: argparse.ArgumentParser, several: bool = False) -> None:
    parser.add_argument(
        "--route",
        action="append" if several else "store",
        metavar="FILE",
        help=f"drive along a table by distance, a .vdri, a GPX file or {', '.join(BUILT_IN_ROUTES)}"
        + "; may be repeated" * several,
    )
    add_route_reading_options(parser)


def add_route_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading a route's table", f"KIND is {', '.join(reversed(KINDS))}.")
    for flag, what in (("--route-column", "COLUMN"), ("--route-unit", "UNIT")):
        group.add_argument(flag, action="append", metavar=f"KIND={what}", help="where the file does not say")


def route_options(args: argparse.Namespace) -> RouteOptions:
    return RouteOptions(
        assignments(args.route_column or [], "--route-column", "KIND=COLUMN"),
        assignments(args.route_unit or [], "--route-unit", "KIND=UNIT"),
        *(getattr(args, name, None) for name in ("decimal", "sheet", "encoding")),
    )


def add_object_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading objects",
        "--objects-x is the parameter inputs.objects.x, and so on. In a table, a path is a column.",
    )
    for name, spec in _SPECS.items():
        group.add_argument(
            "--" + name.replace(".", "-").replace("_", "-"),
            dest=f"inputs.{name}",
            choices=spec.choices or None,
            metavar=None if spec.choices else (spec.unit or name.rpartition(".")[2]).upper(),
            help=spec.description,
        )


def object_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those given, under their names within `inputs`."""
    return {name: value for name in _SPECS if (value := getattr(args, f"inputs.{name}")) is not None}


def add_table_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading a table of objects", "--speed-field and --yaw-rate-field name our own columns."
    )
    _add_any_tables_options(group)


def _add_any_tables_options(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--time-column", metavar="COLUMN", help="time")
    group.add_argument("--time-unit", metavar="UNIT", help=TIME.choices)
    group.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument("--encoding", metavar="NAME", help="of a text table, such as gbk or cp1250")

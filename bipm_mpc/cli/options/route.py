"""The options that name a route's file, and say how it is read."""

import argparse

from bipm_mpc.cli.options.lead import assignments
from bipm_mpc.traces.routes.columns import RouteOptions
from bipm_mpc.traces.routes.files import BUILT_IN_ROUTES
from bipm_mpc.traces.tables.road_columns import KINDS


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
        getattr(args, "decimal", None),
        getattr(args, "sheet", None),
    )

"""The options that say how a table or bag is read."""

import argparse
from collections.abc import Iterable
from dataclasses import fields

from bipm_mpc.errors import UserError
from bipm_mpc.messages.units import GRADE, LENGTH, SPEED, TIME
from bipm_mpc.traces.options import ReadOptions


def add_lead_options(parser: argparse.ArgumentParser) -> None:
    """For a command that takes a table or a bag."""
    table = parser.add_argument_group(
        "reading a table", "Needed only where the file does not say. COLUMN is a name, or a number from 1."
    )
    table.add_argument("--speed-column", metavar="COLUMN", help="the lead's speed")
    table.add_argument("--time-column", metavar="COLUMN", help="time")
    table.add_argument("--time-unit", metavar="UNIT", help=TIME.choices)
    table.add_argument("--time-step", type=float, metavar="S", help="seconds a row, if no column is time")
    table.add_argument("--grade-column", metavar="COLUMN", help="the road's grade; 'none' leaves it out")
    table.add_argument("--grade-unit", metavar="UNIT", help=GRADE.choices)
    table.add_argument("--follower-column", metavar="COLUMN", help="the speed of the car that followed")
    table.add_argument("--relative-speed-column", metavar="COLUMN", help="lead's less follower's speed")
    table.add_argument("--gap-column", metavar="COLUMN", help="the gap between the two cars")
    table.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")
    table.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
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


def assignments(words: Iterable[str], option: str, form: str) -> dict[str, str]:
    """Words such as horizon=20, or ROS's horizon:=20, as a mapping."""
    values: dict[str, str] = {}
    for word in words:
        name, equals, value = word.partition("=")
        name = name.removesuffix(":").strip()
        if not equals or not name:
            raise UserError(f"{option} takes {form}, not '{word}'")
        if name in values:
            raise UserError(f"{option} gives '{name}' twice")
        values[name] = value.strip()
    return values

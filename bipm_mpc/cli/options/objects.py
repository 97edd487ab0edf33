"""Options for lists of objects. Each is short for one of the node's `inputs.*` parameters."""

import argparse
from typing import Any

from bipm_mpc.messages.units import TIME
from bipm_mpc.params.section import specs_of
from bipm_mpc.sections.inputs import InputParams

_SECTIONS = ("objects", "pose", "sensor", "bumper", "scan_width")
# A bag says the type of each topic.
_SPECS = {
    name: spec
    for name, spec in specs_of(InputParams).items()
    if name.partition(".")[0] in _SECTIONS and not name.endswith(".type")
}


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
    group.add_argument("--time-column", metavar="COLUMN", help="time")
    group.add_argument("--time-unit", metavar="UNIT", help=TIME.choices)
    group.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")

"""bipm-mpc inspect, for a parameter file: each value, and where it came from."""

import argparse
import json
from typing import Any

from bipm_mpc.share import share_folder
from bipm_mpc.user_files import user_path

FORMAT_VERSION = 1
_LONGEST_VALUE = 40


def is_parameter_file(name: str) -> bool:
    """A bag's own metadata.yaml stands for the bag."""
    path = user_path(name)
    if path.exists():
        return path.is_file() and path.suffix.lower() in (".yaml", ".yml") and path.name != "metadata.yaml"
    return path.name == name and (share_folder() / "config" / f"{name.removesuffix('.yaml')}.yaml").is_file()


def inspect_parameters(args: argparse.Namespace) -> int:
    # Only now, so that a table does not wait for the controller to load.
    from bipm_mpc.config.datasheet import RULES, has_datasheet, missing
    from bipm_mpc.config.describe import spec
    from bipm_mpc.config.files import read_with_places
    from bipm_mpc.config.schema import Params
    from bipm_mpc.macc.cautions import cautions

    named = read_with_places(args.file, args.node)
    params = Params().updated({name: value for name, (value, _) in named.items()})
    values = params.flat()
    follows = has_datasheet(values) or "vehicle.length" in named
    rows = {}
    for name, value in values.items():
        origin = RULES[name].origin if follows and name in RULES else "default"
        if name in named:
            given, origin = named[name]
            if isinstance(value, float) and value != given:
                origin = f"a more cautious limit, in place of {given:g} at {origin}"
        rows[name] = {"value": value, "unit": spec(name).unit, "origin": origin}
    warnings = [*filter(None, [missing(params)]), *cautions(params).values()]
    if args.json:
        description = {"format_version": FORMAT_VERSION, "file": args.file, "kind": "parameters"}
        print(json.dumps(description | {"parameters": rows, "warnings": warnings}, indent=2))
        return 0
    # What this file decides comes last, where a terminal leaves it in view.
    for name, row in sorted(rows.items(), key=lambda item: item[1]["origin"] != "default"):
        print(f"{name:<36} {_shown(row['value']) + ' ' + row['unit']:<22} {row['origin']}")
    for warning in warnings:
        print(f"warning: {warning}")
    return 0


def _shown(value: Any) -> str:
    text = f"{value:g}" if isinstance(value, float) else json.dumps(value)
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "..."

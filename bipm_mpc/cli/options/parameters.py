"""--params, --set and --node."""

import argparse
from typing import Any

from bipm_mpc.cli.options.values import assignments
from bipm_mpc.config.describe import spec
from bipm_mpc.config.files import load_params, presets, read_values
from bipm_mpc.config.schema import Params
from bipm_mpc.macc.cautions import log_cautions


def add_params_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("parameters")
    group.add_argument(
        "--params",
        action="append",
        default=[],
        metavar="FILE",
        help=f"a parameter file or a preset ({', '.join(presets())}); of several, the later wins",
    )
    group.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="set one parameter; may be repeated"
    )
    group.add_argument("--node", metavar="NAME", help="whose parameters to take from a file for several cars")


def overrides_from(args: argparse.Namespace) -> dict[str, str]:
    """The values of --set, as text."""
    return assignments(args.set, "--set", "NAME=VALUE")


def params_from(args: argparse.Namespace, default: str | None = None) -> Params:
    """The parameters that --params and --set give. `default` is the preset for when no file is named."""
    params = load_params(args.params or default, overrides_from(args), node=args.node)
    log_cautions(params)
    return params


def chosen_values(args: argparse.Namespace) -> dict[str, Any]:
    """Just the values that --params and --set name. They overrule those recorded in the bag."""
    chosen: dict[str, Any] = {}
    for source in args.params:
        chosen |= read_values(source, args.node)
    return chosen | {name: spec(name).checked(text) for name, text in overrides_from(args).items()}

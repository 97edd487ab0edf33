"""What `paper` and `bench` share: the paper's parameters, and a stand-in for its drive cycle."""

import argparse

from bipm_mpc.cli.options.parameters import overrides_from
from bipm_mpc.cli.options.scenario import scenario_from
from bipm_mpc.config.files import load_params
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.page import Text
from bipm_mpc.sim.scenario import Scenario

URBAN_CYCLE = "udds"


def add_paper_lead(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "lead", nargs="?", metavar="LEAD", help=f"a table, a bag or a built-in cycle (default: {URBAN_CYCLE})"
    )


def paper_setting(args: argparse.Namespace) -> tuple[Scenario, Params, list[Text]]:
    """--params and --set change the `paper` preset. The text says when the lead is the stand-in."""
    params = load_params(["paper", *args.params], overrides_from(args), node=args.node)
    if params.formulation != "paper":
        raise UserError(f"{args.command} runs the paper's problem, so formulation must be 'paper'")
    remark = (
        f"No LEAD was given, so this uses the built-in urban cycle {URBAN_CYCLE}, which is not the paper's."
    )
    return scenario_from(args.lead or URBAN_CYCLE, args), params, [] if args.lead else [Text(remark)]

"""From a LEAD on the command line to a scenario."""

import argparse
from collections.abc import Container, Iterable
from dataclasses import replace

from bipm_mpc.cli.options.parameters import overrides_from, params_from
from bipm_mpc.evaluation.checks.scaling import fitted
from bipm_mpc.sim.scenario import Scenario, load_scenario
from bipm_mpc.traces.flags import read_options

DEFAULT_LEAD = "udds"


def add_lead_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "lead",
        nargs="?",
        default=DEFAULT_LEAD,
        metavar="LEAD",
        help="a table, a bag, a built-in cycle or a manoeuvre (default: %(default)s)",
    )
    add_scaled_option(parser)


def add_scaled_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scaled",
        action="store_true",
        help="scale a built-in cycle or manoeuvre to the vehicle, as check does",
    )


def scenario_from(lead: str, args: argparse.Namespace, varied: Iterable[str] = ()) -> Scenario:
    """A manoeuvre's own parameters, such as its set speed, give way to --set and to the `varied` names."""
    scenario = load_scenario(lead, read_options(args))
    if getattr(args, "scaled", False):
        scenario, _ = fitted(lead, scenario, params_from(args))
    return without(scenario, {*overrides_from(args), *varied})


def without(scenario: Scenario, names: Container[str]) -> Scenario:
    """The scenario, less its own values for these parameters."""
    kept = {name: value for name, value in scenario.overrides.items() if name not in names}
    return replace(scenario, overrides=kept)

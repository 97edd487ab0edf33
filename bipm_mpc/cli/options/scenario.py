"""From a LEAD on the command line to a scenario."""

import argparse
from collections.abc import Container, Iterable
from dataclasses import replace

from bipm_mpc.cli.options.parameters import overrides_from, params_from
from bipm_mpc.cli.options.reading import add_route_option, read_options, route_options
from bipm_mpc.evaluation.checks.scaling import fitted
from bipm_mpc.sim.scenario import Scenario, load_scenario, on_route
from bipm_mpc.traces.routes.files import load_route

DEFAULT_LEAD = "udds"


def add_lead_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "lead",
        nargs="?",
        metavar="LEAD",
        help=f"a table, a bag, a built-in cycle or a manoeuvre (default: {DEFAULT_LEAD}, or none on a route)",
    )
    add_route_option(parser)
    add_scaled_option(parser)


def add_scaled_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scaled",
        action="store_true",
        help="scale a built-in cycle or manoeuvre to the vehicle, as check does",
    )


def scenario_from(lead: str | None, args: argparse.Namespace, varied: Iterable[str] = ()) -> Scenario:
    """Behind `lead`, along the one --route, or both."""
    if (route := getattr(args, "route", None)) is None:
        return lead_scenario(DEFAULT_LEAD if lead is None else lead, args, varied)
    traffic = None if lead is None else lead_scenario(lead, args, varied)
    return without(
        on_route(load_route(route, route_options(args)), traffic), {*overrides_from(args), *varied}
    )


def along_routes(
    scenarios: list[Scenario], routes: Iterable[str], args: argparse.Namespace
) -> list[Scenario]:
    """Each scenario on each of the routes; with no scenario, each route alone."""
    courses = [load_route(route, route_options(args)) for route in routes]
    traffic: list[Scenario | None] = [*scenarios] or [None]
    return [on_route(course, each) for course in courses for each in traffic] or scenarios


def input_files(args: argparse.Namespace) -> list[str]:
    """The LEAD and the route, which --overwrite must spare."""
    return [name for name in (args.lead, getattr(args, "route", None)) if name]


def lead_scenario(lead: str, args: argparse.Namespace, varied: Iterable[str] = ()) -> Scenario:
    """A manoeuvre's own parameters, such as its set speed, give way to --set and to the `varied` names."""
    scenario = load_scenario(lead, read_options(args))
    if getattr(args, "scaled", False):
        scenario, _ = fitted(lead, scenario, params_from(args))
    return without(scenario, {*overrides_from(args), *varied})


def without(scenario: Scenario, names: Container[str]) -> Scenario:
    """The scenario, less its own values for these parameters."""
    kept = {name: value for name, value in scenario.overrides.items() if name not in names}
    return replace(scenario, overrides=kept)

"""bipm-mpc check"""

import argparse
import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from bipm_mpc.cli.commands.check_random import add_random_options, check_random
from bipm_mpc.cli.commands.check_worst import add_worst_option, check_worst
from bipm_mpc.cli.options.followed import followed_in, traffic_from
from bipm_mpc.cli.options.parameters import add_params_options, overrides_from, params_from
from bipm_mpc.cli.options.reading import add_lead_options
from bipm_mpc.cli.options.scenario import without
from bipm_mpc.cli.options.search import add_cluster_options
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.cli.terminal import print_blocks
from bipm_mpc.config.datasheet import missing
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.checks.batch import BatchRunner
from bipm_mpc.evaluation.checks.cars import PATCHY
from bipm_mpc.evaluation.checks.manoeuvres import CARS, fitted_manoeuvres, load_manoeuvres, run_manoeuvres
from bipm_mpc.evaluation.checks.recorded_traffic import SET_SPEED, mean_ratios, mean_time_gaps, run_traffic
from bipm_mpc.evaluation.checks.scaling import Scale
from bipm_mpc.evaluation.checks.tables import manoeuvre_tables, result, result_of, tally
from bipm_mpc.evaluation.page import PageBlock, PageTable, Verdict
from bipm_mpc.evaluation.scoring.figures import FIGURES
from bipm_mpc.evaluation.search.cluster import Workers
from bipm_mpc.garbage import collect_briefly
from bipm_mpc.sim.manoeuvre_files import (
    built_in_faults,
    built_in_manoeuvres,
    built_in_routes,
    built_in_scenes,
)
from bipm_mpc.sim.scenario import Scenario

Fit = tuple[Scenario, Scale]
GROUPS = {"scenes": built_in_scenes, "routes": built_in_routes, "faults": built_in_faults}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The exit status is 1 if a run fails, or if none is possible for this vehicle, and otherwise 0."
    )
    parser.add_argument(
        "manoeuvres",
        nargs="*",
        metavar="MANOEUVRE",
        help="a built-in name, 'scenes', 'routes', 'faults', a file, a folder or a bag (default: all)",
    )
    parser.add_argument(
        "--add", action="append", default=[], metavar="PATH", help="run this file or folder as well"
    )
    parser.add_argument(
        "--car",
        action="append",
        choices=(*CARS, PATCHY),
        help=f"the simulated car; may be repeated (default: all, with {PATCHY} for scenes only)",
    )
    parser.add_argument("--verbose", action="store_true", help="list every measured value, not only failures")
    parser.add_argument(
        "--as-written", action="store_true", help="do not scale the built-in manoeuvres to the vehicle"
    )
    instead = parser.add_argument_group("instead of the manoeuvres")
    add_random_options(instead)
    add_worst_option(instead)
    instead.add_argument(
        "--traffic",
        nargs="+",
        metavar="LEAD",
        help="drive behind these tables, bags or cycles, and compare with any recorded follower",
    )
    instead.add_argument(
        "--equal-gap", action="store_true", help="with --traffic: follow as far back as each recorded car did"
    )
    add_cluster_options(parser)
    add_params_options(parser)
    add_lead_options(parser)


def run(args: argparse.Namespace) -> int:
    params, cars = params_from(args), list(dict.fromkeys(args.car or CARS))
    if reason := missing(params):
        logging.getLogger(__name__).warning(reason)
    if sum(map(bool, (args.manoeuvres or args.add, args.random, args.traffic, args.worst))) > 1:
        raise UserError("give manoeuvres, --random, --traffic or --worst, but only one of them")
    if args.equal_gap and not args.traffic:
        raise UserError("--equal-gap needs --traffic")
    check = check_random if args.random else _traffic if args.traffic else _manoeuvres
    collect_briefly()  # Each solver that a run has built for itself is a large cycle.
    with Workers(args.scheduler, args.workers, is_long=not (args.manoeuvres or args.random)) as batch:
        blocks, verdict = (check_worst if args.worst else check)(args, params, cars, batch)
    print_blocks([*blocks, verdict])
    return 0 if verdict.passed else 1


def _manoeuvres(
    args: argparse.Namespace, params: Params, cars: Sequence[str], batch: BatchRunner
) -> tuple[list[PageBlock], Verdict]:
    groups = [name for name in args.manoeuvres if name in GROUPS and not Path(name).exists()]
    sources = [name for name in args.manoeuvres if name not in groups]
    if not args.manoeuvres:
        groups, sources = list(GROUPS), list(built_in_manoeuvres())
    scenes, routes, faults = (list(names()) if group in groups else [] for group, names in GROUPS.items())
    if not args.car:
        faults += [name for name in sources if name in built_in_faults() and not Path(name).exists()]
        sources = [name for name in sources if name not in faults]
    loaded = _load([*sources, *scenes, *routes, *args.add], params, args)
    tables = [
        ("Manoeuvres", [fit for fit in loaded if not (fit[0].scene or fit[0].course)], cars),
        ("Scenes", [fit for fit in loaded if fit[0].scene], cars if args.car else [*cars, PATCHY]),
        ("Routes", [fit for fit in loaded if fit[0].course and not fit[0].scene], cars),
        # A fault brings its own difference from the modelled car.
        ("Faults", _load(faults, params, args), ["nominal"]),
    ]
    blocks: list[PageBlock] = []
    results = []
    for title, fits, own in filter(lambda table: table[1], tables):
        with progress_bar(f"Running {title.lower()}") as progress:
            outcomes = run_manoeuvres(params, [scenario for scenario, _ in fits], own, progress, batch)
        blocks += manoeuvre_tables(title, outcomes, own, [scale for _, scale in fits], args.verbose)
        results += [result_of(outcome) for outcome in outcomes]
    return blocks, tally(results, "pass")


def _load(sources: Sequence[str], params: Params, args: argparse.Namespace) -> list[Fit]:
    fits = []
    for source in sources:
        if followed := followed_in(source, args):
            fits.append((followed, Scale()))
        elif Path(source).exists():
            # So that --set can try a remedy on a case that brings its own parameters.
            fits += [(without(each, overrides_from(args)), Scale()) for each in load_manoeuvres([source])]
        elif args.as_written:
            fits += [(scenario, Scale()) for scenario in load_manoeuvres([source])]
        else:
            fits += fitted_manoeuvres([source], params)
    return fits


def _traffic(
    args: argparse.Namespace, params: Params, cars: Sequence[str], batch: BatchRunner
) -> tuple[list[PageBlock], Verdict]:
    set_speed = {} if "set_speed" in overrides_from(args) else {"set_speed": SET_SPEED}
    scenarios = [traffic_from(lead, args) for lead in args.traffic]
    scenarios = [replace(scenario, overrides={**set_speed, **scenario.overrides}) for scenario in scenarios]
    with progress_bar("Driving behind the leads") as progress:
        runs = run_traffic(params, scenarios, cars, progress, args.equal_gap, batch)
    columns = [
        "lead",
        "safe gap margin m",
        "keep-up margin m",
        "energy",
        "roughness",
        "time gap s",
        "recorded car's s",
        "failed solves",
        "result",
    ]
    blocks: list[PageBlock] = []
    for car, group in groupby(runs, key=lambda run: run.car):
        own = list(group)
        rows: list[list[object]] = [
            [
                run.lead,
                f"{run.safety_margin:.2f}",
                f"{run.keep_up_margin:.2f}",
                run.energy_ratio,
                run.roughness_ratio,
                *map(FIGURES["time_gap_s"].number, (run.time_gap, run.recorded_time_gap)),
                run.failed_solves,
                result(run.passed, run.failed),
            ]
            for run in own
        ]
        time_gaps = map(FIGURES["time_gap_s"].number, mean_time_gaps(own))
        rows.append(["mean", None, None, *mean_ratios(own), *time_gaps, None, None])
        blocks.append(
            PageTable(f"The {car} car; energy and roughness over the recorded follower's", columns, rows)
        )
    demand = "keep the safe gap" if args.equal_gap else "keep the safe gap and keep up"
    return blocks, tally([result(run.passed, run.failed) for run in runs], demand)

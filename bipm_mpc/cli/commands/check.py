"""bipm-mpc check"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from bipm_mpc.cli.options.parameters import add_params_options, overrides_from, params_from
from bipm_mpc.cli.options.scenario import scenario_from
from bipm_mpc.cli.options.values import count
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.cli.terminal import print_blocks
from bipm_mpc.config import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.checks.manoeuvres import CARS, fitted_manoeuvres, load_manoeuvres, run_manoeuvres
from bipm_mpc.evaluation.checks.random_traffic import REACTION_TIME, run_random_traffic
from bipm_mpc.evaluation.checks.recorded_traffic import SET_SPEED, mean_ratios, mean_time_gaps, run_traffic
from bipm_mpc.evaluation.checks.scaling import Scale
from bipm_mpc.evaluation.checks.tables import manoeuvre_blocks, result, tally
from bipm_mpc.evaluation.page import Block, Table, Text, Verdict
from bipm_mpc.evaluation.scoring.figures import FIGURES
from bipm_mpc.traces.flags import add_lead_options

MOST_RUNS = 1_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The exit status is 1 if a run fails, or if none is possible for this vehicle, and otherwise 0."
    )
    parser.add_argument(
        "manoeuvres",
        nargs="*",
        metavar="MANOEUVRE",
        help="a built-in name, a file or a folder of files (default: all the built-in ones)",
    )
    parser.add_argument(
        "--add", action="append", default=[], metavar="PATH", help="run this file or folder as well"
    )
    parser.add_argument(
        "--car", action="append", choices=CARS, help="the simulated car; may be repeated (default: all three)"
    )
    parser.add_argument("--verbose", action="store_true", help="list every measured value, not only failures")
    parser.add_argument(
        "--as-written", action="store_true", help="do not scale the built-in manoeuvres to the vehicle"
    )
    instead = parser.add_argument_group("instead of the manoeuvres")
    instead.add_argument("--random", type=count(MOST_RUNS), metavar="N", help="N runs of random traffic")
    instead.add_argument("--seed", type=int, default=0, help="of the first random run (default: 0)")
    instead.add_argument(
        "--traffic",
        nargs="+",
        metavar="LEAD",
        help="drive behind these tables, bags or cycles, and compare with any recorded follower",
    )
    instead.add_argument(
        "--equal-gap", action="store_true", help="with --traffic: follow as far back as each recorded car did"
    )
    add_params_options(parser)
    add_lead_options(parser)


def run(args: argparse.Namespace) -> int:
    params, cars = params_from(args), list(dict.fromkeys(args.car or CARS))
    if sum(map(bool, (args.manoeuvres or args.add, args.random, args.traffic))) > 1:
        raise UserError("give manoeuvres, --random or --traffic, but only one of them")
    if args.equal_gap and not args.traffic:
        raise UserError("--equal-gap needs --traffic")
    check = _random if args.random else _traffic if args.traffic else _manoeuvres
    blocks, verdict = check(args, params, cars)
    print_blocks([*blocks, verdict])
    return 0 if verdict.passed else 1


def _manoeuvres(args: argparse.Namespace, params: Params, cars: Sequence[str]) -> tuple[list[Block], Verdict]:
    chosen = [args.manoeuvres, *([args.add] if args.add else [])]
    fits = [
        fit
        for sources in chosen
        for fit in (
            [(scenario, Scale()) for scenario in load_manoeuvres(sources)]
            if args.as_written
            else fitted_manoeuvres(sources, params)
        )
    ]
    with progress_bar("Running manoeuvres") as progress:
        outcomes = run_manoeuvres(params, [scenario for scenario, _ in fits], cars, progress)
    return manoeuvre_blocks(outcomes, cars, [scale for _, scale in fits], args.verbose)


def _random(args: argparse.Namespace, params: Params, cars: Sequence[str]) -> tuple[list[Block], Verdict]:
    with progress_bar("Running random traffic") as progress:
        runs = run_random_traffic(params, range(args.seed, args.seed + args.random), cars, progress)
    rows = [
        [run.seed, run.car, run.least_gap, "yes" if run.avoidable else "no", run.sound, run.passed]
        for run in runs
        if run.contact or not run.passed or args.verbose
    ]
    columns = ["seed", "car", "least gap m", "avoidable contact", "solves", "result"]
    blocks: list[Block] = [Table("Runs", columns, rows)] if rows else []
    blocks.append(
        Text(
            f"A contact is avoidable if full braking, commanded {REACTION_TIME} s after the lead's braking "
            "first shows in the input, would have prevented it."
        )
    )
    summary = (
        f"{len(runs)} runs: {sum(run.avoidable for run in runs)} avoidable contacts, "
        f"{sum(run.contact and not run.avoidable for run in runs)} unavoidable, "
        f"{sum(not run.sound for run in runs)} runs with a failed solve"
    )
    return blocks, Verdict(all(run.passed for run in runs), summary)


def _traffic(args: argparse.Namespace, params: Params, cars: Sequence[str]) -> tuple[list[Block], Verdict]:
    set_speed = {} if "set_speed" in overrides_from(args) else {"set_speed": SET_SPEED}
    scenarios = [scenario_from(lead, args) for lead in args.traffic]
    scenarios = [replace(scenario, overrides={**set_speed, **scenario.overrides}) for scenario in scenarios]
    with progress_bar("Driving behind the leads") as progress:
        runs = run_traffic(params, scenarios, cars, progress, args.equal_gap)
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
    blocks: list[Block] = []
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
            Table(f"The {car} car; energy and roughness over the recorded follower's", columns, rows)
        )
    demand = "keep the safe gap" if args.equal_gap else "keep the safe gap and keep up"
    return blocks, tally([result(run.passed, run.failed) for run in runs], demand)

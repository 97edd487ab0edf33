"""bipm-mpc check --random"""

import argparse
from collections.abc import Sequence

from bipm_mpc.cli.options.values import count
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.checks import random_traffic as traffic
from bipm_mpc.evaluation.page import Block, Table, Text, Verdict
from bipm_mpc.sim.random_traffic import FAMILIES

MOST_RUNS = 1_000_000


def add_random_options(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--random", type=count(MOST_RUNS), metavar="N", help="N runs of each family of random traffic"
    )
    group.add_argument("--seed", type=int, default=0, help="of the first random run (default: 0)")
    group.add_argument("--family", choices=FAMILIES, help="with --random: only this family")


def check_random(
    args: argparse.Namespace, params: Params, cars: Sequence[str]
) -> tuple[list[Block], Verdict]:
    seeds, families = range(args.seed, args.seed + args.random), {}
    for family in [args.family] if args.family else FAMILIES:
        with progress_bar(f"Running {family} traffic") as progress:
            families[family] = traffic.run_random_traffic(
                params, seeds, cars, progress, family, args.as_written
            )
    rows = [
        [
            run.name,
            run.car,
            run.least_gap,
            "yes" if run.avoidable else "no",
            run.speed_lost,
            run.sound,
            run.passed,
        ]
        for runs in families.values()
        for run in runs
        if run.contact or run.nervous or not run.passed or args.verbose
    ]
    columns = ["run", "car", "least gap m", "avoidable contact", "lost early m/s", "solves", "result"]
    blocks: list[Block] = [Table("Runs", columns, rows)] if rows else []
    blocks += [Text(_rule(family, params)) for family in families]
    summary = ". ".join(_summary(family, runs) for family, runs in families.items())
    return blocks, Verdict(all(map(traffic.all_pass, families.values())), summary)


def _rule(family: str, params: Params) -> str:
    if family == "random":
        return (
            f"random: a contact is avoidable if full braking, commanded {traffic.REACTION_TIME} s after the "
            "lead's braking first shows in the input, would have prevented it."
        )
    room = traffic.FAULTY_ROOM * params.measures.contact_gap
    return (
        f"faulty: a contact is avoidable if full braking, {traffic.FAULTY_REACTION_TIME:g} s after the "
        f"lead's, leaves {room:g} m. At most {traffic.NERVOUS_SHARE:.0%} of the runs may lose "
        f"{traffic.NERVOUS_LOSS:g} m/s before the lead brakes."
    )


def _summary(family: str, runs: Sequence[traffic.RandomRun]) -> str:
    counts = (
        f"{len(runs)} runs: {sum(run.avoidable for run in runs)} avoidable contacts, "
        f"{sum(run.contact and not run.avoidable for run in runs)} unavoidable, "
        f"{sum(not run.sound for run in runs)} runs with a failed solve"
    )
    if family == "random":
        return counts
    return f"With faults, {counts}, {sum(run.nervous for run in runs)} that lost speed early"

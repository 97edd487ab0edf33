"""bipm-mpc check --random"""

import argparse
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from bipm_mpc.cli.options.values import count
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.checks import random_traffic as traffic
from bipm_mpc.evaluation.checks.batch import BatchRunner
from bipm_mpc.evaluation.checks.drives import drive_failures, shrunk_drive
from bipm_mpc.evaluation.page import PageBlock, PageTable, Text, Verdict
from bipm_mpc.sim.manoeuvre_files import write_manoeuvre
from bipm_mpc.sim.random_drives import DRIVES
from bipm_mpc.sim.random_traffic import FAMILIES
from bipm_mpc.writing import output_path, writing_to

MOST_RUNS = 1_000_000
# So many drives are shrunk for each kind of failure.
_EXAMPLES = 3


def add_random_options(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--random", type=count(MOST_RUNS), metavar="N", help="N runs of each family of random traffic"
    )
    group.add_argument("--seed", type=int, default=0, help="of the first random run (default: 0)")
    group.add_argument(
        "--family",
        choices=[*FAMILIES, DRIVES],
        help=f"with --random: only this family ({DRIVES} runs only if it is named)",
    )
    group.add_argument(
        "--failures",
        type=output_path,
        default=Path("failed_drives"),
        metavar="DIR",
        help="where failed drives are written as manoeuvres (default: failed_drives)",
    )


def check_random(
    args: argparse.Namespace, params: Params, cars: Sequence[str], batch: BatchRunner
) -> tuple[list[PageBlock], Verdict]:
    seeds, families = range(args.seed, args.seed + args.random), {}
    if args.family == DRIVES:
        return _drives(params, seeds, args.failures, batch)
    for family in [args.family] if args.family else FAMILIES:
        with progress_bar(f"Running {family} traffic") as progress:
            families[family] = traffic.run_random_traffic(
                params, seeds, cars, progress, family, args.as_written, batch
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
    blocks: list[PageBlock] = [PageTable("Runs", columns, rows)] if rows else []
    blocks += [Text(_rule(family, params)) for family in families]
    summary = ". ".join(_summary(family, runs) for family, runs in families.items())
    return blocks, Verdict(all(map(traffic.all_pass, families.values())), summary)


def _drives(
    params: Params, seeds: range, folder: Path, batch: BatchRunner
) -> tuple[list[PageBlock], Verdict]:
    with progress_bar("Running drives") as progress:
        runs = batch(drive_failures, params, seeds, progress)
    failures = [(seed, finding) for seed, findings in zip(seeds, runs, strict=True) for finding in findings]
    verdict = Verdict(not failures, f"{len(seeds)} drives: {sum(map(bool, runs))} with a broken invariant")
    if not failures:
        return [], verdict
    counts: Counter[str] = Counter()
    examples = []
    for seed, finding in failures:
        counts[finding.name] += 1
        if counts[finding.name] <= _EXAMPLES:
            examples.append((seed, finding.name))
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with progress_bar("Shrinking failed drives") as progress:
        shrunk = batch(shrunk_drive, params, examples, progress)
    files = {(seed, name): folder / f"drive_{seed}_{name.split()[0]}.yaml" for seed, name in examples}
    for manoeuvre, file in zip(shrunk, files.values(), strict=True):
        write_manoeuvre(manoeuvre, file)
    rows: list[list[object]] = [
        [f"{DRIVES}:{seed}", str(finding), str(files.get((seed, finding.name), ""))]
        for seed, finding in failures
    ]
    return [PageTable("Broken invariants", ["run", "finding", "shrunk to"], rows)], verdict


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

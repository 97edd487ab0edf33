"""bipm-mpc check --worst"""

import argparse
from collections.abc import Sequence
from itertools import product

from bipm_mpc.cli.options.followed import traffic_from
from bipm_mpc.cli.options.parameters import overrides_from
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.config.schema import Params
from bipm_mpc.evaluation.checks.batch import BatchRunner
from bipm_mpc.evaluation.checks.cars import with_car
from bipm_mpc.evaluation.checks.tables import tally
from bipm_mpc.evaluation.checks.worst_moment import Caught, catch_at_the_worst
from bipm_mpc.evaluation.page import PageBlock, PageTable, Verdict
from bipm_mpc.evaluation.scoring.stopping import tolerance
from bipm_mpc.macc.controller import Controller
from bipm_mpc.sim.scenario import Scenario

_COLUMNS = [
    "lead",
    "car",
    "brakes at s",
    "speed m/s",
    "gap m",
    "margin m",
    "gap left m",
    "guarded %",
    "result",
]


def add_worst_option(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--worst",
        nargs="+",
        metavar="LEAD",
        help="have each of these leads brake hard at the worst moment, and report the gap that is left",
    )


def check_worst(
    args: argparse.Namespace, params: Params, cars: Sequence[str], batch: BatchRunner
) -> tuple[list[PageBlock], Verdict]:
    """Only the file's own plant, unless `--car` asks: the other cars break the guarantee's assumptions."""
    if "set_speed" not in overrides_from(args):
        params = params.updated({"set_speed": params.vehicle.max_speed})
    trials = list(
        product([traffic_from(lead, args) for lead in args.worst], cars if args.car else ["nominal"])
    )
    with progress_bar("Braking at the worst moments") as progress:
        runs = batch(_catch, params, trials, progress)
    rows: list[list[object]] = []
    for (scenario, car), run in zip(trials, runs, strict=True):
        figures = run.time, run.speed, run.gap, run.margin, run.gap_left, run.guarded_percent
        rows.append([scenario.name, car, *(f"{figure:.2f}" for figure in figures), run.passed])
    title = f"The lead brakes at {params.safety.lead_braking:g} m/s², at the worst moment"
    return [PageTable(title, _COLUMNS, rows)], tally(
        [run.passed for run in runs], f"leave more than {tolerance(params):g} m"
    )


def _catch(params: Params, controller: Controller, trial: tuple[Scenario, str]) -> Caught:
    scenario, car = trial
    return catch_at_the_worst(with_car(params, car), controller, scenario)

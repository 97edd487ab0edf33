"""bipm-mpc simulate"""

import argparse

from bipm_mpc.cli.lead_options import add_lead_options
from bipm_mpc.cli.options import (
    add_out_options,
    add_params_options,
    count,
    out_folder,
    params_from,
    progress_bar,
)
from bipm_mpc.cli.scenarios import add_lead_argument, scenario_from
from bipm_mpc.evaluation.metrics import own_expectations
from bipm_mpc.evaluation.results import summary, write_run

MOST_CARS = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_lead_argument(parser)
    parser.add_argument(
        "--platoon",
        type=count(MOST_CARS),
        default=1,
        metavar="N",
        help="put N of our cars in a line behind the lead",
    )
    add_params_options(parser)
    add_out_options(parser)
    add_lead_options(parser)


def run(args: argparse.Namespace) -> int:
    params = params_from(args)
    scenario = scenario_from(args.lead, args)
    params = scenario.apply(params)
    out = out_folder(args, keep=[args.lead])
    # After the checks above, so that --help and a mistake do not wait for the solver to load.
    from bipm_mpc.sim.loop import simulate_platoon

    with progress_bar(f"Simulating {scenario.name}") as progress:
        first, *followers = simulate_platoon(scenario, params, args.platoon, progress)
    expect = own_expectations(scenario)
    metrics = write_run(out, first, params, trace=scenario.trace, expect=expect, followers=followers)
    print(summary(metrics, out))
    return 0

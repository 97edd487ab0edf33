"""bipm-mpc simulate"""

import argparse

from bipm_mpc.cli.options.output import add_out_options, out_folder
from bipm_mpc.cli.options.parameters import add_params_options, params_from
from bipm_mpc.cli.options.reading import add_lead_options
from bipm_mpc.cli.options.scenario import add_lead_argument, input_files, scenario_from
from bipm_mpc.cli.options.values import count
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.report.run_page import summary
from bipm_mpc.evaluation.results import write_run
from bipm_mpc.evaluation.scoring.metrics import own_expectations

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
    if scenario.course and args.platoon > 1:
        raise UserError("a route is driven by one car: leave out --platoon")
    params = scenario.apply(params)
    with out_folder(args, keep=input_files(args)) as out:
        # After the checks above, so that --help and a mistake do not wait for the solver to load.
        from bipm_mpc.sim.loop import simulate_platoon

        with progress_bar(f"Simulating {scenario.name}") as progress:
            first, *followers = simulate_platoon(scenario, params, args.platoon, progress)
        expect = own_expectations(scenario)
        metrics = write_run(
            out.path,
            first,
            params,
            trace=scenario.trace,
            expect=expect,
            course=scenario.course,
            followers=followers,
        )
    print(summary(metrics, out.path))
    return 0

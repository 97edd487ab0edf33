"""bipm-mpc traffic"""

import argparse

from bipm_mpc.cli.options.output import add_out_options, out_folder
from bipm_mpc.cli.options.parameters import add_params_options, params_from
from bipm_mpc.cli.options.search import add_workers_option
from bipm_mpc.cli.options.values import count
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.cli.terminal import print_blocks
from bipm_mpc.errors import UserError, import_extra
from bipm_mpc.evaluation.traffic.report import write_traffic

MOST_SEEDS = 1000
_FILES = ("trips.csv", "sumo/ACC-*", "sumo/IDM-*", "sumo/bipm_mpc-*")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", nargs="?", default="lane_drop", help="a .sumocfg file (default: the shipped lane_drop)"
    )
    parser.add_argument(
        "--vehicle-type",
        default="ours",
        metavar="T",
        help="the vType or vTypeDistribution to drive (default: ours)",
    )
    parser.add_argument(
        "--seeds",
        type=count(MOST_SEEDS),
        default=1,
        metavar="N",
        help="run N seeds, counting from the scenario's own",
    )
    add_workers_option(parser)
    add_params_options(parser)
    add_out_options(parser)


def run(args: argparse.Namespace) -> int:
    params = params_from(args)
    if params.formulation == "paper":
        raise UserError("the paper's formulation heeds no limit or light, so it cannot drive in traffic")
    import_extra("libsumo", "sumo")
    from bipm_mpc.evaluation.traffic.seeds import run_seeds
    from bipm_mpc.sim.sumo.scenario import load_scenario

    scenario = load_scenario(args.scenario, args.vehicle_type)
    notes = []
    if scenario.timing(params.tick):
        notes.append(
            f"SUMO's step is cut from {scenario.step:g} s to our tick of {params.tick:g} s, in every run."
        )
    seeds = range(scenario.seed, scenario.seed + args.seeds)
    with out_folder(args, _FILES, keep=scenario.inputs) as out:
        with progress_bar(f"Simulating {scenario.config.stem}", args.seeds) as progress:
            outcomes = run_seeds(scenario, params, seeds, out.path, progress, args.workers)
        blocks = write_traffic(out.path, scenario.config.stem, outcomes, params, notes)
    print_blocks(blocks)
    print(f"Report: {out.path / 'report.html'}")
    return 0

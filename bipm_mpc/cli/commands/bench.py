"""bipm-mpc bench"""

import argparse

from bipm_mpc.cli.options.output import add_out_options, out_folder
from bipm_mpc.cli.options.paper import add_paper_lead, paper_setting
from bipm_mpc.cli.options.parameters import add_params_options, overrides_from
from bipm_mpc.cli.options.values import count
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.cli.terminal import print_blocks
from bipm_mpc.errors import UserError, import_extra
from bipm_mpc.evaluation.bench import BACKENDS, PEERS
from bipm_mpc.evaluation.page import Text, write_page
from bipm_mpc.evaluation.storage.files import write_json
from bipm_mpc.traces.flags import add_lead_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_paper_lead(parser)
    parser.add_argument(
        "--horizons",
        nargs="+",
        type=count(1000),
        default=[3, 6, 20, 100],
        metavar="N",
        help="default: 3 6 20 100",
    )
    parser.add_argument(
        "--solvers", nargs="+", choices=[*BACKENDS, *PEERS], default=[*BACKENDS, *PEERS], help="default: all"
    )
    parser.add_argument(
        "--ticks",
        type=count(10**7),
        default=4000,
        metavar="N",
        help="time the first N (default: %(default)s)",
    )
    add_params_options(parser)
    add_out_options(parser)
    add_lead_options(parser)


def run(args: argparse.Namespace) -> int:
    scenario, params, remarks = paper_setting(args)
    if "horizon" in overrides_from(args):
        raise UserError("bench takes its horizons from --horizons, not from --set")
    solvers = list(dict.fromkeys(args.solvers))
    for module in ("piqp", "threadpoolctl", *(name for name in solvers if name in PEERS and name != "ipopt")):
        import_extra(module, "bench")
    out = out_folder(args, keep=[args.lead] if args.lead else [])
    print_blocks(remarks)
    # After the checks above, so that --help and a mistake do not wait for the solver to load.
    from bipm_mpc.evaluation.bench.race import race
    from bipm_mpc.evaluation.bench.tables import bench_blocks, machine, ratios
    from bipm_mpc.evaluation.bench.ticks import record_ticks

    scores, hardware = [], machine(solvers)
    described = Text(", ".join(f"{name} {value}" for name, value in hardware.items()))
    for horizon in dict.fromkeys(args.horizons):
        at_horizon = params.updated({"horizon": horizon})
        with progress_bar(f"Timing N = {horizon}") as progress:
            scores += race(solvers, at_horizon, record_ticks(scenario, at_horizon)[: args.ticks], progress)
        # Written after each horizon, so that an interrupted run keeps those that it finished.
        content = {"lead": scenario.name, "machine": hardware, "scores": [vars(score) for score in scores]}
        write_json(
            out / "metrics.json", "bench", 1, {**content, "ratios": ratios(scores), "params": params.flat()}
        )
        blocks = [*bench_blocks(scores), described]
        write_page(
            out / "report.html", "Solver benchmark", [*remarks, *blocks], subtitle=f"Behind {scenario.name}"
        )
    print_blocks(blocks)
    print(f"Report: {out / 'report.html'}")
    return 0

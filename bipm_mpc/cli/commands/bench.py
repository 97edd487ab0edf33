"""bipm-mpc bench"""

import argparse

from bipm_mpc.cli.options.output import add_out_options, out_folder
from bipm_mpc.cli.options.paper import URBAN_CYCLE, add_paper_lead, paper_setting
from bipm_mpc.cli.options.parameters import add_params_options, overrides_from
from bipm_mpc.cli.options.reading import add_lead_options
from bipm_mpc.cli.options.scenario import scenario_from
from bipm_mpc.cli.options.values import count
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.cli.terminal import print_blocks
from bipm_mpc.config.files import load_params
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError, import_extra
from bipm_mpc.evaluation.bench import BACKENDS, FIXED_MATRICES_ONLY, IN_CASADI, PEERS
from bipm_mpc.evaluation.page import Text, write_page
from bipm_mpc.evaluation.report.run_page import warning_blocks
from bipm_mpc.evaluation.storage.files import write_json
from bipm_mpc.sim.scenario import Scenario

PAPER_HORIZONS = (3, 6, 20, 50, 100)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_paper_lead(parser)
    parser.add_argument(
        "--problem",
        choices=["paper", "road"],
        default="paper",
        help="the paper's, or the default controller's (default: %(default)s)",
    )
    parser.add_argument(
        "--horizons",
        nargs="+",
        type=count(1000),
        metavar="N",
        help=f"default: {' '.join(map(str, PAPER_HORIZONS))}, or the road problem's own",
    )
    parser.add_argument("--solvers", nargs="+", choices=[*BACKENDS, *PEERS], help="default: all")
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


def _road_setting(args: argparse.Namespace) -> tuple[Scenario, Params, list[Text]]:
    params = load_params(args.params, overrides_from(args), node=args.node)
    if params.formulation != "road":
        raise UserError("with --problem road, formulation must be 'road'")
    return scenario_from(args.lead or URBAN_CYCLE, args), params, []


def _solvers(args: argparse.Namespace) -> list[str]:
    unfit = FIXED_MATRICES_ONLY if args.problem == "road" else ()
    solvers = list(dict.fromkeys(args.solvers or (name for name in (*BACKENDS, *PEERS) if name not in unfit)))
    if refused := [name for name in solvers if name in unfit]:
        raise UserError(f"{refused[0]} is timed on the paper's problem only")
    for module in ("piqp", "threadpoolctl", *solvers):
        if module not in (*BACKENDS, *IN_CASADI):
            import_extra(module, "bench")
    return solvers


def run(args: argparse.Namespace) -> int:
    is_paper = args.problem == "paper"
    scenario, params, remarks = paper_setting(args) if is_paper else _road_setting(args)
    if "horizon" in overrides_from(args):
        raise UserError("bench takes its horizons from --horizons, not from --set")
    solvers = _solvers(args)
    with out_folder(args, keep=[args.lead] if args.lead else []) as out:
        print_blocks(remarks)
        # After the checks above, so that --help and a mistake do not wait for the solver to load.
        from bipm_mpc.evaluation.bench.race import race
        from bipm_mpc.evaluation.bench.tables import bench_blocks, machine, ratios
        from bipm_mpc.evaluation.bench.ticks import record_data, record_ticks

        scores, hardware = [], machine(solvers)
        described = Text(", ".join(f"{name} {value}" for name, value in hardware.items()))
        for horizon in dict.fromkeys(args.horizons or (PAPER_HORIZONS if is_paper else [params.horizon])):
            at_horizon = params.updated({"horizon": horizon})
            with progress_bar(f"Timing N = {horizon}") as progress:
                ticks = record_ticks(scenario, at_horizon) if is_paper else record_data(scenario, at_horizon)
                scores += race(solvers, at_horizon, ticks[: args.ticks], progress)
            # Written after each horizon, so that an interrupted run keeps those that it finished.
            content = {"lead": scenario.name, "machine": hardware, "scores": list(map(vars, scores))}
            figures = {**content, "ratios": ratios(scores), "params": params.flat()}
            write_json(out.path / "metrics.json", "bench", 1, figures)
            blocks = [*bench_blocks(scores), described]
            write_page(
                out.path / "report.html",
                "Solver benchmark",
                [*warning_blocks(scenario.warnings), *remarks, *blocks],
                subtitle=f"The {args.problem} problem, behind {scenario.name}",
            )
    print_blocks(blocks)
    print(f"Report: {out.path / 'report.html'}")
    return 0

"""bipm-mpc sweep"""

import argparse

from bipm_mpc.cli.options.parameters import add_params_options, overrides_from, params_from
from bipm_mpc.cli.options.reading import add_lead_options
from bipm_mpc.cli.options.scenario import (
    add_route_option,
    add_scaled_option,
    along_routes,
    lead_scenario,
    without,
)
from bipm_mpc.cli.options.search import add_search_options, search_runner
from bipm_mpc.cli.options.values import assignments
from bipm_mpc.cli.terminal import print_blocks
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.search.jobs import cases_of
from bipm_mpc.evaluation.search.space import grid_values
from bipm_mpc.evaluation.search.sweep import grid_points, write_sweep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "leads", nargs="*", metavar="LEAD", help="tables, bags, built-in cycles or manoeuvres"
    )
    parser.add_argument(
        "--grid",
        action="append",
        required=True,
        metavar="NAME=VALUES",
        help="a parameter and its values, as A,B,C or LOW:HIGH:COUNT; may be repeated",
    )
    add_route_option(parser, several=True)
    add_scaled_option(parser)
    add_params_options(parser)
    add_search_options(parser)
    add_lead_options(parser)


def run(args: argparse.Namespace) -> int:
    texts = assignments(args.grid, "--grid", "NAME=A,B,C or NAME=LOW:HIGH:COUNT")
    for name in texts.keys() & overrides_from(args).keys():
        raise UserError(f"'{name}' is given to both --grid and --set")
    grid = {name: grid_values(name, text) for name, text in texts.items()}
    base = params_from(args)
    routes, ours = args.route or [], {*overrides_from(args), *grid}
    scenarios = along_routes([lead_scenario(lead, args) for lead in args.leads], routes, args)
    if not scenarios:
        raise UserError("give a LEAD, a --route, or both")
    points = grid_points(base, grid, cases_of(without(scenario, ours) for scenario in scenarios))
    jobs = [job for point in points for job in point.jobs]

    with search_runner(args, base, {job.code for job in jobs}, len(jobs), [*args.leads, *routes]) as (
        out,
        runner,
    ):
        try:
            runner.run(jobs)
        finally:
            outcomes = {job.key: outcome for job in jobs if (outcome := runner.outcome(job))}
            blocks = write_sweep(out.path, base, points, outcomes) if outcomes else []
        out.is_whole = not any("crashed" in outcome for outcome in outcomes.values())
    print_blocks(blocks)
    print(f"Table: {out.path / 'sweep.csv'}\nReport: {out.path / 'report.html'}")
    return 0 if out.is_whole else 1

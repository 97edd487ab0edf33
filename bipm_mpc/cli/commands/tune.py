"""bipm-mpc tune"""

import argparse

from bipm_mpc.cli.options.parameters import add_params_options, overrides_from, params_from
from bipm_mpc.cli.options.reading import add_lead_options
from bipm_mpc.cli.options.scenario import add_route_option, along_routes, lead_scenario, without
from bipm_mpc.cli.options.search import add_search_options, search_runner
from bipm_mpc.cli.options.values import assignments, count
from bipm_mpc.cli.terminal import print_blocks
from bipm_mpc.errors import import_extra
from bipm_mpc.evaluation.checks.manoeuvres import fitted_manoeuvres
from bipm_mpc.evaluation.checks.scaling import fitted
from bipm_mpc.evaluation.search.earlier import earlier_trials
from bipm_mpc.evaluation.search.jobs import cases_of
from bipm_mpc.evaluation.search.space import default_names, dimension
from bipm_mpc.evaluation.search.tune import Search, Task, on_every_car
from bipm_mpc.evaluation.search.tune_report import write_search

DEFAULT_LEADS = ["udds", "us06", "wltc_3b"]
SPARE_ROUTE = "hill_town"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    option(
        "leads",
        nargs="*",
        metavar="LEAD",
        help=f"tables, bags or cycles (default: {' '.join(DEFAULT_LEADS)})",
    )
    option(
        "--held-out",
        nargs="+",
        action="extend",
        metavar="LEAD",
        help="leads to score the result on (default: every third LEAD is set aside)",
    )
    option(
        "--vary",
        action="append",
        metavar="NAME[=RANGE]",
        help="a parameter to tune, in LOW:HIGH or among A,B,C; may be repeated (default: the main ones)",
    )
    option("--time-gap", metavar="LOW:HIGH", help="vary time_gap as well, within these bounds")
    option(
        "--manoeuvres",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="manoeuvres, by name, file or folder, that must still pass (default: all the built-in ones)",
    )
    option("--trials", type=count(100_000), default=Task.trials, metavar="N", help="default: %(default)s")
    option(
        "--batch",
        type=count(1000),
        default=Task.batch,
        metavar="N",
        help="trials at once (default: %(default)s)",
    )
    option(
        "--energy-share",
        type=float,
        default=Task.energy_share,
        metavar="SHARE",
        help="energy's share of the score, from 0 to 1; roughness has the rest (default: %(default)s)",
    )
    option("--seed", type=int, default=Task.seed, help="of the sampler (default: %(default)s)")
    add_route_option(parser, several=True)
    add_params_options(parser)
    add_search_options(parser)
    add_lead_options(parser)


def run(args: argparse.Namespace) -> int:
    import_extra("optuna", "tune")
    search = Search(_task(args))
    task = search.task
    leads, held_out = (", ".join(case.name for case in cases) for cases in (task.leads, task.held_out))
    print(f"Tuning on {leads}; holding out {held_out}", flush=True)
    inputs = [*args.leads, *(args.held_out or []), *(args.route or [])]
    with search_runner(args, task.start, task.codes, task.runs, inputs) as (out, runner):
        try:
            search.run(runner, earlier_trials(out.path, task.dimensions))
        finally:
            passed, blocks = write_search(out.path, search) if search.trials else (False, [])
    print_blocks(blocks)
    print(f"Parameters: {out.path / 'tuned.yaml'}\nReport: {out.path / 'report.html'}")
    return 0 if passed else 1


def _task(args: argparse.Namespace) -> Task:
    start = params_from(args)
    words = [word if "=" in word else f"{word}=" for word in args.vary or default_names(start)]
    words += [f"time_gap={args.time_gap}"] if args.time_gap else []
    ranges = assignments(words, "--vary", "NAME, NAME=LOW:HIGH or NAME=A,B,C")
    dimensions = [dimension(name, text, start) for name, text in ranges.items()]
    (leads, routes), (held_out, held_out_routes) = _tuned_on_and_held_out(args)
    for each in dimensions:
        # A longer gap always scores better, so a start beyond the bounds would win.
        if each.name == "time_gap" and start.time_gap not in each:
            start = start.updated({"time_gap": each.nearest(start.time_gap)})
            print(f"Starting from time_gap {start.time_gap:g}, the nearest within its bounds")
    fits = [fitted(lead, lead_scenario(lead, args), start) for lead in (*leads, *held_out)]
    manoeuvres = fitted_manoeuvres(args.manoeuvres or [], start)
    if scaled := [scenario.name for scenario, scale in (*fits, *manoeuvres) if str(scale)]:
        print(f"Scaled to this vehicle: {', '.join(scaled)}")
    traffic = [scenario for scenario, _ in fits]
    tuned_on = along_routes(traffic[: len(leads)], routes, args)
    scenarios = [*tuned_on, *along_routes(traffic[len(leads) :], held_out_routes, args)]
    cases = cases_of(without(scenario, {*overrides_from(args), *ranges}) for scenario in scenarios)
    return Task(
        start,
        dimensions,
        leads=cases[: len(tuned_on)],
        held_out=cases[len(tuned_on) :],
        manoeuvres=on_every_car([scenario for scenario, _ in manoeuvres], start),
        trials=args.trials,
        batch=args.batch,
        energy_share=args.energy_share,
        seed=args.seed,
    )


def _tuned_on_and_held_out(args: argparse.Namespace) -> list[tuple[list[str], list[str]]]:
    """The leads and the routes of each. Leads are set aside if there are any, and otherwise routes."""
    routes = args.route or []
    if args.leads or not routes:
        return [(leads, routes) for leads in _split(args.leads or DEFAULT_LEADS, args.held_out)]
    if args.held_out or routes == [SPARE_ROUTE]:
        return [([], routes), (args.held_out or DEFAULT_LEADS[:1], routes)]
    return [([], some) for some in _split(routes, [SPARE_ROUTE] if len(routes) == 1 else None)]


def _split(leads: list[str], held_out: list[str] | None) -> tuple[list[str], list[str]]:
    """The leads to tune on, and those to score on."""
    if held_out:
        return [lead for lead in leads if lead not in held_out] or leads, held_out
    if len(leads) == 1:
        return leads, ["hwfet" if leads == ["udds"] else "udds"]
    places = range(2, len(leads), 3) or [1]
    tuned_on = [lead for place, lead in enumerate(leads) if place not in places]
    return tuned_on, [leads[place] for place in places]

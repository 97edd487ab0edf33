"""bipm-mpc drive"""

import argparse
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bipm_mpc.cli.options.output import add_out_options, out_folder
from bipm_mpc.cli.options.parameters import add_params_options, params_from
from bipm_mpc.cli.options.scenario import add_lead_argument, input_files, scenario_from
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.config import Params
from bipm_mpc.evaluation.report.run_folder import write_run
from bipm_mpc.evaluation.report.run_page import summary
from bipm_mpc.evaluation.scoring.metrics import own_expectations
from bipm_mpc.macc.cautions import silenced
from bipm_mpc.nodes import require_ros
from bipm_mpc.nodes.support.stopping import stop_on_signals
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.traces.flags import add_lead_options

if TYPE_CHECKING:
    from bipm_mpc.msg import ControllerStatus


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--real-time", action="store_true", help="run on the wall clock, not in lockstep")
    add_run_arguments(parser)


def add_run_arguments(parser: argparse.ArgumentParser, duration: float = math.inf) -> None:
    parser.add_argument(
        "--duration",
        type=_seconds,
        default=duration,
        metavar="SECONDS",
        help="drive only this long",
    )
    add_lead_argument(parser)
    add_params_options(parser)
    add_out_options(parser)
    add_lead_options(parser)


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if float(text) > 0.0:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected a positive number of seconds, not '{text}'")


def run(args: argparse.Namespace) -> int:
    scenario, params = prepare(args)
    out = out_folder(args, writes=["bag"], keep=input_files(args))
    return drive_and_report(scenario, params, out, args.duration, args.real_time)


def prepare(args: argparse.Namespace) -> tuple[Scenario, Params]:
    require_ros()
    with silenced():  # The controller node's log warns of the parameters.
        params = params_from(args)
        scenario = scenario_from(args.lead, args)
    return scenario, scenario.apply(params)


def drive_and_report(
    scenario: Scenario,
    params: Params,
    out: Path,
    duration: float,
    real_time: bool,
    on_status: Callable[["ControllerStatus", int], None] | None = None,
) -> int:
    """`on_status` is given each status, and the controller's process id."""
    # Kept out of run_params.yaml, which a user may well take to a real car.
    simulated = params.updated({"node.start_engaged": True, "node.lockstep": not real_time})
    with stop_on_signals() as stop:
        from bipm_mpc.nodes.simulation.drive import drive

        with silenced(), progress_bar(f"Driving {scenario.name}") as progress:
            outcome = drive(scenario, simulated, duration, out / "bag", stop, progress, on_status)
        if len(outcome.log) == 0:
            print(f"bipm-mpc: {outcome.cut_short}", file=sys.stderr)
        else:
            notes = [outcome.cut_short] if outcome.cut_short else []
            # What a manoeuvre expects of its end says nothing of a run that did not get there.
            expect = own_expectations(scenario) if outcome.is_whole else None
            metrics = write_run(
                out,
                outcome.log,
                params,
                trace=scenario.trace,
                expect=expect,
                course=scenario.course,
                command="drive",
                notes=notes,
            )
            print(summary(metrics, out))
    return 1 if outcome.failed else 0

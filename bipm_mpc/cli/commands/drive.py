"""bipm-mpc drive"""

import argparse
import math
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bipm_mpc.cli.options.output import add_out_options, out_folder
from bipm_mpc.cli.options.parameters import add_params_options, params_from
from bipm_mpc.cli.options.reading import add_lead_options
from bipm_mpc.cli.options.scenario import add_lead_argument, input_files, scenario_from
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.config.schema import Params
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.report.run_page import summary
from bipm_mpc.evaluation.results import write_run
from bipm_mpc.evaluation.scoring.metrics import own_expectations
from bipm_mpc.evaluation.storage.results_folder import Results
from bipm_mpc.macc.cautions import silenced
from bipm_mpc.nodes import require_ros
from bipm_mpc.nodes.support.stopping import stop_on_signals
from bipm_mpc.sim.scenario import Scenario

if TYPE_CHECKING:
    from bipm_mpc.msg import ControllerStatus
    from bipm_mpc.nodes.simulation.drive import Outcome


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
    with out_folder(args, writes=["bag"], keep=input_files(args)) as out:
        status, metrics = drive_and_write(scenario, params, out, args.duration, args.real_time)
    if metrics:
        print(summary(metrics, out.path))
    return status


def prepare(args: argparse.Namespace) -> tuple[Scenario, Params]:
    require_ros()
    with silenced():  # The controller node's log warns of the parameters.
        params = params_from(args)
        scenario = scenario_from(args.lead, args)
    scenario.require_nodes_can_play()
    return scenario, scenario.apply(params)


def drive_and_write(
    scenario: Scenario,
    params: Params,
    out: Results,
    duration: float,
    real_time: bool,
    on_status: Callable[["ControllerStatus", int], None] | None = None,
) -> tuple[int, dict[str, Any]]:
    """The exit status, and any metrics. `on_status` is given each status, and the controller's process id."""
    # Kept out of run_params.yaml, which a user may well take to a real car.
    simulated = params.updated({"node.start_engaged": True, "node.lockstep": not real_time})
    with stop_on_signals() as stop:
        from bipm_mpc.nodes.simulation.drive import drive

        with silenced(), progress_bar(f"Driving {scenario.name}") as progress:
            outcome = drive(scenario, simulated, duration, out.path / "bag", stop, progress, on_status)
        out.is_whole = not outcome.cut_short
        try:
            metrics = _write(out.path, outcome, scenario, params) if len(outcome.log) else {}
        except UserError as error:
            kept = f"{error}; the recording is kept in {out.path / 'bag'}, and replay reads it"
            raise outcome.recording_error or UserError(kept) from None
    if outcome.recording_error:
        raise outcome.recording_error
    if not metrics:
        print(f"bipm-mpc: {outcome.cut_short}", file=sys.stderr)
    return int(outcome.failed), metrics


def _write(folder: Path, outcome: "Outcome", scenario: Scenario, params: Params) -> dict[str, Any]:
    return write_run(
        folder,
        outcome.log,
        params,
        trace=scenario.trace,
        # What a manoeuvre expects of its end says nothing of a run that did not get there.
        expect=own_expectations(scenario) if outcome.is_whole else None,
        course=scenario.course,
        command="drive",
        extra={"extract_command": shlex.join(["bipm-mpc", "extract", str(folder.absolute() / "bag")])},
        notes=[outcome.cut_short] if outcome.cut_short else [],
    )

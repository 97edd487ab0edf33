"""bipm-mpc replay: the controller on the inputs in a bag, or in a table of objects."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from bipm_mpc.cli.options.output import add_out_options, out_folder
from bipm_mpc.cli.options.parameters import add_params_options, chosen_values
from bipm_mpc.cli.options.reading import add_object_options, add_table_options, object_options, read_options
from bipm_mpc.cli.options.recording import add_recording_options, recording_from
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.errors import errors_naming
from bipm_mpc.evaluation.replay.agreement import describe
from bipm_mpc.evaluation.report.run_page import summary
from bipm_mpc.evaluation.results import write_run
from bipm_mpc.traces.bags.files import is_bag
from bipm_mpc.traces.bags.recording import REPLAY_SIGNALS
from bipm_mpc.traces.reading import Account
from bipm_mpc.user_files import user_path

if TYPE_CHECKING:
    from bipm_mpc.evaluation.replay.sources import ReplayInputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--closed-loop", action="store_true", help="drive our plant behind the recorded lead")
    add_params_options(parser)
    add_out_options(parser)
    add_recording_options(parser, REPLAY_SIGNALS, also="; or a table of objects")
    add_object_options(parser)
    add_table_options(parser)


@contextmanager
def _inputs_from(args: argparse.Namespace) -> Iterator["ReplayInputs"]:
    chosen, inputs, path = chosen_values(args), object_options(args), user_path(args.bag)
    # Only now, so that --help and a mistake do not wait for the solver to load.
    from bipm_mpc.evaluation.replay.sources import ReplayInputs

    if not path.is_file() or is_bag(path):
        with recording_from(args, inputs) as recording:
            yield ReplayInputs.of_bag(recording, chosen)
        return
    ours = {
        f"{name}.{part}": getattr(args, f"{name}_{part}")
        for name in ("speed", "yaw_rate")
        for part in ("field", "unit")
    }
    given = {f"inputs.{name}": value for name, value in (inputs | ours).items() if value is not None}
    account = Account()
    with errors_naming(args.bag):
        table = ReplayInputs.of_table(path, read_options(args), {**chosen, **given}, account)
    account.log_warnings(args.bag)
    yield table


def run(args: argparse.Namespace) -> int:
    with out_folder(args, keep=[args.bag]) as out:
        with _inputs_from(args) as inputs:
            from bipm_mpc.evaluation.replay.loops import ClosedLoop, OpenLoop

            with progress_bar(f"Reading {inputs.name}") as progress:
                replay = ClosedLoop(inputs, progress) if args.closed_loop else OpenLoop(inputs)
            with progress_bar(f"Replaying {inputs.name}") as progress:
                result = replay.run(progress)
        warnings = inputs.account.warnings
        metrics = write_run(
            out.path,
            result.log,
            result.params,
            trace=result.trace,
            course=result.course,
            command="replay",
            extra={"replay": {**result.figures, "warnings": warnings}},
            notes=[describe(result.figures)],
            warnings=inputs.account.warnings_about(args.bag),
        )
    print(summary(metrics, out.path))
    return 0

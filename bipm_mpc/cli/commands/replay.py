"""bipm-mpc replay: the controller on the inputs in a bag."""

import argparse

from bipm_mpc.cli.options.output import add_out_options, out_folder
from bipm_mpc.cli.options.parameters import add_params_options, chosen_values
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.evaluation.replay.agreement import describe
from bipm_mpc.evaluation.report.run_folder import write_run
from bipm_mpc.evaluation.report.run_page import summary
from bipm_mpc.traces.bags.flags import add_recording_options, recording_from
from bipm_mpc.traces.bags.recording import REPLAY_SIGNALS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--closed-loop", action="store_true", help="drive our plant behind the recorded lead")
    add_params_options(parser)
    add_out_options(parser)
    add_recording_options(parser, REPLAY_SIGNALS)


def run(args: argparse.Namespace) -> int:
    chosen = chosen_values(args)
    with recording_from(args) as recording:
        # Only now, so that --help and a mistake do not wait for the solver to load.
        from bipm_mpc.evaluation.replay.loops import ClosedLoop, OpenLoop

        with progress_bar(f"Reading {recording.bag.name}") as progress:
            replay = (
                ClosedLoop(recording, chosen, progress) if args.closed_loop else OpenLoop(recording, chosen)
            )
        out = out_folder(args, keep=[args.bag])
        with progress_bar(f"Replaying {recording.bag.name}") as progress:
            result = replay.run(progress)
    warnings = recording.account.warnings
    metrics = write_run(
        out,
        result.log,
        result.params,
        trace=result.trace,
        command="replay",
        extra={"replay": {**result.figures, "warnings": warnings}},
        notes=[describe(result.figures)],
    )
    print(summary(metrics, out))
    return 0

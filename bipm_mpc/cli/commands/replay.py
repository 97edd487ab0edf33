"""bipm-mpc replay: the controller on the inputs in a bag, or in a table of objects."""

import argparse
from typing import Any

from bipm_mpc.cli.options.output import add_out_options, out_folder
from bipm_mpc.cli.options.replayed import add_input_options, add_window_options, extract_command, inputs_from
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.evaluation.replay.agreement import describe
from bipm_mpc.evaluation.replay.window import Window
from bipm_mpc.evaluation.report.run_page import summary
from bipm_mpc.evaluation.results import write_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 if the verdict is FAIL, and otherwise 0."
    loop = parser.add_mutually_exclusive_group()
    loop.add_argument("--closed-loop", action="store_true", help="drive our plant behind the recorded lead")
    loop.add_argument(
        "--require-agreement", action="store_true", help="fail unless every command is the recorded one"
    )
    add_window_options(parser)
    add_out_options(parser)
    add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    window = Window(args.start, args.end)
    with out_folder(args, keep=[args.bag]) as out:
        with inputs_from(args) as inputs:
            from bipm_mpc.evaluation.replay.loops import ClosedLoop, OpenLoop

            with progress_bar(f"Reading {inputs.name}") as progress:
                replay = ClosedLoop(inputs, progress) if args.closed_loop else OpenLoop(inputs)
            with progress_bar(f"Replaying {inputs.name}") as progress:
                result = replay.run(progress, window)
        figures = {**result.figures, "warnings": inputs.account.warnings}
        extra: dict[str, Any] = {"replay": figures, "extract_command": extract_command(args)}
        if args.require_agreement:
            figures["agrees"] = figures.get("differing_ticks") == 0
            extra |= {} if figures["agrees"] else {"passed": False}
        metrics = write_run(
            out.path,
            result.log,
            result.params,
            trace=result.trace,
            course=result.course,
            command="replay",
            extra=extra,
            notes=[describe(result.figures)],
            warnings=inputs.account.warnings_about(args.bag),
        )
    print(summary(metrics, out.path))
    return 0 if metrics["passed"] else 1

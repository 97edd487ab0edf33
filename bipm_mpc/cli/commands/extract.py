"""bipm-mpc extract: an event in a recording, as a manoeuvre."""

import argparse
import shlex

from bipm_mpc.cli.options.output import out_file
from bipm_mpc.cli.options.replayed import add_input_options, add_window_options, inputs_from
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.cli.terminal import print_blocks
from bipm_mpc.errors import UserError
from bipm_mpc.evaluation.page import PageTable, Text
from bipm_mpc.evaluation.replay.window import Window
from bipm_mpc.sim.manoeuvre_files import SUFFIXES, write_manoeuvre
from bipm_mpc.user_files import user_path
from bipm_mpc.writing import output_path

_FAR_OFF = (
    " So this is not quite that drive. Start earlier, in calm driving; or someone else drove,"
    " or the car, the slope or our own speed was not as the recording says."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_window_options(parser)
    parser.add_argument(
        "--false",
        action="append",
        type=int,
        default=[],
        metavar="ID",
        help="this object was not really there; may be repeated",
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="the manoeuvre, such as case.yaml")
    parser.add_argument("--overwrite", action="store_true", help="replace that file")
    add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    window, args.out = Window(args.start, args.end), output_path(args.out)
    if args.out.suffix.lower() not in SUFFIXES or args.out.name == "metadata.yaml":
        raise UserError(f"--out names a manoeuvre's file, such as case.yaml, not {args.out}")
    if any(args.out.resolve() == user_path(name).resolve() for name in args.params):
        raise UserError(f"{args.out} is an input; choose another --out")
    file = out_file(args)
    with inputs_from(args) as inputs, progress_bar(f"Reading {inputs.name}") as progress:
        from bipm_mpc.evaluation.replay.case.assembly import ExtractedCase

        case = ExtractedCase(inputs, window, args.false, progress)
    write_manoeuvre(case.manoeuvre, file, keep_given=True)
    columns = ["id", "from s", "to s", "least gap m", "mean speed m/s", "taken as"]
    in_our_way = PageTable("In our way", columns, case.objects_in_our_way())
    error = case.speed_error()
    remark = _FAR_OFF if error > 1.0 else ""
    print_blocks(
        [
            Text(f"{case.manoeuvre.description} Its times count from there."),
            *([in_our_way] if in_our_way.rows else []),
            Text(f"Driven again, our speed is within {error:.2f} m/s of the recorded one." + remark),
        ]
    )
    print("Edit 'expect' as you need, and give a false object 'solid: false'. Then:")
    print(shlex.join(["bipm-mpc", "check", str(file)]))
    return 0

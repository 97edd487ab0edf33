"""bipm-mpc compare"""

import argparse
from pathlib import Path

from bipm_mpc.cli.options.output import add_out_options, out_folder
from bipm_mpc.cli.terminal import print_blocks
from bipm_mpc.evaluation.comparison import load_runs, write_comparison


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", type=Path, metavar="DIR", help="the run that the others are compared with")
    parser.add_argument("others", type=Path, metavar="DIR", nargs="+", help="other runs")
    add_out_options(parser)


def run(args: argparse.Namespace) -> int:
    folders = [args.first, *args.others]
    runs = load_runs(folders)
    with out_folder(args, keep=[folder / "metrics.json" for folder in folders]) as out:
        blocks = write_comparison(out.path, runs)
    print_blocks(blocks)
    print(f"Report: {out.path / 'report.html'}")
    return 0

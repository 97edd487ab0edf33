"""bipm-mpc realtime"""

import argparse
import os
from contextlib import ExitStack
from typing import Any

from bipm_mpc.cli.commands import drive
from bipm_mpc.cli.options.output import out_folder
from bipm_mpc.cli.options.scenario import input_files
from bipm_mpc.cli.options.values import count
from bipm_mpc.cli.terminal import print_blocks
from bipm_mpc.evaluation.bench.realtime import TickTimes
from bipm_mpc.evaluation.page import PageTable, Text
from bipm_mpc.evaluation.report.run_page import summary
from bipm_mpc.evaluation.storage.files import write_json
from bipm_mpc.nodes.support.processes import python_child

FORMAT_VERSION = 1
_SPANS = {
    "due_to_command": "timer due to published command",
    "due_to_callback": "  timer due to callback",
    "callback_to_command": "  callback to published command",
    "solve": "    the solve",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--load", type=count(1024), metavar="N", help="keep N processes busy meanwhile")
    drive.add_run_arguments(parser, duration=600.0)


def run(args: argparse.Namespace) -> int:
    scenario, params = drive.prepare(args)
    times = TickTimes()
    with out_folder(args, writes=["bag", "realtime.json"], keep=input_files(args)) as out:
        with ExitStack() as load:
            for _ in range(args.load or 0):
                load.enter_context(python_child(["-c", "while True: pass"]))
            status, metrics = drive.drive_and_write(
                scenario, params, out, args.duration, real_time=True, on_status=times.add
            )
        if times.measured:
            figures = {"busy_processes": args.load or 0, "processors": os.cpu_count(), **times.figures()}
            write_json(out.path / "realtime.json", "realtime", FORMAT_VERSION, figures)
    if metrics:
        print(summary(metrics, out.path))
    if times.measured:
        _show(figures)
    return status


def _show(figures: dict[str, Any]) -> None:
    memory = figures["memory_mb"]
    rows = [[_SPANS[name], *spread.values()] for name, spread in figures["milliseconds"].items()]
    print()
    print_blocks(
        [
            PageTable("The controller node, in ms", ["", "median", "99th percentile", "maximum"], rows),
            Text(
                f"{figures['ticks']} ticks beside {figures['busy_processes']} busy processes: "
                f"{figures['missed_ticks']} missed, {figures['missed_deadlines']} solves past the deadline.\n"
                f"Memory: {memory['settled']:.1f} MB once settled, {memory['end']:.1f} MB at the end."
            ),
        ]
    )

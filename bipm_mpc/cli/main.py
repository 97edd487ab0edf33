"""Finds the command's module, runs it, and turns a user's mistake into one line and status 2."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from bipm_mpc.errors import UserError
from bipm_mpc.garbage import collect_seldom
from bipm_mpc.version import __version__

# Each is a module in commands/; only the chosen one loads.
COMMANDS = {
    "drive": "run the ROS 2 controller and plant nodes in closed loop, and record a bag",
    "simulate": "run the closed loop without ROS",
    "traffic": "drive the cars of a SUMO scenario, beside its ACC and IDM",
    "replay": "run the controller on the inputs in a bag",
    "extract": "make a manoeuvre of an event in a bag, for check",
    "inspect": "show how a table, a bag or a parameter file is read",
    "compare": "overlay runs and tabulate their differences",
    "check": "run every manoeuvre and print a pass/fail table",
    "sweep": "run a grid of parameters over many leads",
    "tune": "search for parameters that lower energy and roughness",
    "identify": "fit the vehicle's parameters to a bag",
    "paper": "reproduce the paper's tables and figure",
    "bench": "time the back ends beside other solvers",
    "realtime": "measure the controller node's latency and memory in real time",
}


class _OncePerTopic(logging.Filter):
    """A command may build many controllers, and each warns of the same parameters."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        topic = getattr(record, "topic", "")
        is_new = not topic or topic not in self._said
        self._said.add(topic)
        return is_new


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    collect_seldom()
    # Our matrices are small, and runs are shared among processes. Its threads would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Units and file names must not fail a finished run on a terminal that cannot show them.
        sys.stdout.reconfigure(errors="replace")
    warnings = logging.StreamHandler()
    warnings.setLevel(logging.WARNING)
    warnings.setFormatter(logging.Formatter("bipm-mpc: warning: %(message)s"))
    warnings.addFilter(_OncePerTopic())
    logging.getLogger("bipm_mpc").addHandler(warnings)
    try:
        args = _parser(words[0] if words else "").parse_args(words)
        status = int(args.run(args))
        sys.stdout.flush()
        return status
    except UserError as error:
        print(f"bipm-mpc: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("bipm-mpc: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as head, has left. Python flushes once more on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        # Whichever command met it, the system's refusal of a named file is the user's to mend.
        if error.filename is None:
            raise
        name = str(error.filename)
        shown = name if len(name) < 200 else f"{name[:60]}...{name[-20:]}"
        print(f"bipm-mpc: error: {shown}: {error.strerror}", file=sys.stderr)
        return 2
    finally:
        logging.getLogger("bipm_mpc").removeHandler(warnings)


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bipm-mpc", description="Adaptive cruise control on factor graphs.")
    parser.add_argument("--version", action="version", version=f"bipm-mpc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = import_module(f"bipm_mpc.cli.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    if not chosen:
        parser.exit(2, parser.format_help())
    return parser

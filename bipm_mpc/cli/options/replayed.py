"""The recording that replay, extract and check read, and the stretch of it."""

import argparse
import math
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from bipm_mpc.cli.options.parameters import add_params_options, chosen_values
from bipm_mpc.cli.options.reading import add_object_options, add_table_options, object_options, read_options
from bipm_mpc.cli.options.recording import add_recording_options, recording_from
from bipm_mpc.errors import errors_naming
from bipm_mpc.traces.bags.files import is_bag
from bipm_mpc.traces.bags.recording import REPLAY_SIGNALS
from bipm_mpc.traces.reading import Account
from bipm_mpc.user_files import user_path

if TYPE_CHECKING:
    from bipm_mpc.evaluation.replay.sources import ReplayInputs


def add_window_options(parser: argparse.ArgumentParser) -> None:
    for flag, default in (("--start", 0.0), ("--end", math.inf)):
        parser.add_argument(
            flag, type=float, default=default, metavar="S", help="seconds from the first tick, as in a report"
        )


def add_input_options(parser: argparse.ArgumentParser) -> None:
    add_params_options(parser)
    add_recording_options(parser, REPLAY_SIGNALS, also="; or a table of objects")
    add_object_options(parser)
    add_table_options(parser)


@contextmanager
def inputs_from(args: argparse.Namespace) -> Iterator["ReplayInputs"]:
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
    try:
        with errors_naming(args.bag):
            table = ReplayInputs.of_table(path, read_options(args), {**chosen, **given}, account)
        yield table
    finally:
        account.log_warnings(args.bag)


def input_defaults() -> dict[str, object]:
    parser = argparse.ArgumentParser()
    add_input_options(parser)
    return vars(parser.parse_args(["bag"]))


def extract_command(args: argparse.Namespace) -> str:
    """The start of a command that reads the recording as `args` do."""
    words = ["bipm-mpc", "extract", str(user_path(args.bag).absolute())]
    for name, default in input_defaults().items():
        if name != "bag" and (value := getattr(args, name)) != default:
            flag = "--" + name.removeprefix("inputs.").replace(".", "-").replace("_", "-")
            values = value if isinstance(value, list) else [value]
            words += [flag if each is True else f"{flag}={each}" for each in values]
    return shlex.join(words)

"""The recording that replay, extract and check read, and the stretch of it."""

import argparse
import math
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from bipm_mpc.cli.options.parameters import add_params_options, chosen_values, overrides_from
from bipm_mpc.cli.options.reading import add_object_options, add_table_options, object_options, read_options
from bipm_mpc.cli.options.recording import add_recording_options, recording_from
from bipm_mpc.cli.options.scenario import scenario_from, without
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.errors import UserError, errors_naming
from bipm_mpc.sim.manoeuvre_files import all_built_in
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.traces.bags.files import holds_bag, is_bag
from bipm_mpc.traces.bags.recording import REPLAY_SIGNALS
from bipm_mpc.traces.lead import CYCLES
from bipm_mpc.traces.reading import Account
from bipm_mpc.user_files import user_path

if TYPE_CHECKING:
    from bipm_mpc.evaluation.replay.sources import ReplayInputs


_ALSO_OF_CHECK = ("params", "set", "node", "stamps", "msg_path", "speed_field", "speed_unit")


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


def _defaults() -> dict[str, object]:
    parser = argparse.ArgumentParser()
    add_input_options(parser)
    return vars(parser.parse_args(["bag"]))


def extract_command(args: argparse.Namespace) -> str:
    """The start of a command that reads the recording as `args` do."""
    words = ["bipm-mpc", "extract", str(user_path(args.bag).absolute())]
    for name, default in _defaults().items():
        if name != "bag" and (value := getattr(args, name)) != default:
            flag = "--" + name.removeprefix("inputs.").replace(".", "-").replace("_", "-")
            values = value if isinstance(value, list) else [value]
            words += [flag if each is True else f"{flag}={each}" for each in values]
    return shlex.join(words)


def followed_in(source: str, args: argparse.Namespace) -> Scenario | None:
    """What the car in a bag followed. None if this is no bag, or --speed-topic names the lead."""
    # A folder with a built-in name is more likely the results of a run on it than a bag.
    if args.speed_topic or source in (*CYCLES, *all_built_in()) or not holds_bag(user_path(source)):
        return None
    from bipm_mpc.evaluation.replay.loops import followed_traffic

    given = {name: getattr(args, name) for name in _ALSO_OF_CHECK} | {"bag": source}
    with (
        inputs_from(argparse.Namespace(**_defaults() | given)) as inputs,
        progress_bar(f"Reading {inputs.name}") as progress,
    ):
        if inputs.has_unread_objects:
            raise UserError(
                f"{source} has objects that cannot be read as they are: map them by inputs.objects.*, "
                "or name a lead with --speed-topic"
            )
        scenario = followed_traffic(inputs, progress).scenario
    overrides: dict[str, object] = {"plant.reports_route": True} if scenario.course else {}
    if "set_speed" in inputs.params.recorded:
        overrides["set_speed"] = inputs.params.first.set_speed
    return without(replace(scenario, overrides=overrides), overrides_from(args))


def traffic_from(lead: str, args: argparse.Namespace) -> Scenario:
    """For a check that chooses the set speed itself."""
    followed = followed_in(lead, args)
    return without(followed, {"set_speed"}) if followed else scenario_from(lead, args)

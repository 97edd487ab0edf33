"""The lead of a check, which may be what the car in a bag followed."""

import argparse
from dataclasses import replace

from bipm_mpc.cli.options.parameters import overrides_from
from bipm_mpc.cli.options.scenario import scenario_from, without
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.errors import UserError
from bipm_mpc.sim.manoeuvre_files import all_built_in
from bipm_mpc.sim.scenario import Scenario
from bipm_mpc.traces.bags.files import holds_bag
from bipm_mpc.traces.lead import CYCLES
from bipm_mpc.user_files import user_path

_ALSO_OF_CHECK = ("params", "set", "node", "stamps", "msg_path", "speed_field", "speed_unit")


def followed_in(source: str, args: argparse.Namespace) -> Scenario | None:
    """What the car in a bag followed. None if this is no bag, or --speed-topic names the lead."""
    # A folder with a built-in name is more likely the results of a run on it than a bag.
    if args.speed_topic or source in (*CYCLES, *all_built_in()) or not holds_bag(user_path(source)):
        return None
    from bipm_mpc.cli.options.replayed import input_defaults, inputs_from
    from bipm_mpc.evaluation.replay.loops import followed_traffic

    given = {name: getattr(args, name) for name in _ALSO_OF_CHECK} | {"bag": source}
    with (
        inputs_from(argparse.Namespace(**input_defaults() | given)) as inputs,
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

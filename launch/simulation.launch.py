"""The controller and the simulated car together. The launch ends with the cycle, or the route."""

from bipm_mpc.nodes.launching import (
    COMMON_ARGUMENTS,
    ROUTE_ARGUMENTS,
    SIMULATION_ARGUMENTS,
    Settings,
    describe,
)
from launch import Action, LaunchDescription

ARGUMENTS = {
    **SIMULATION_ARGUMENTS,
    **ROUTE_ARGUMENTS,
    **COMMON_ARGUMENTS,
    "use_sim_time": ("false", "Run in lockstep on the plant's /clock, as fast as the controller answers."),
}


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, nodes)


def nodes(settings: Settings) -> list[Action]:
    lockstep = settings.flag("use_sim_time")
    parameters = settings.parameters({"node.start_engaged": True, "node.lockstep": lockstep})
    record = ["--record", bag] if (bag := settings.values["record"]) else []
    scenario = [*settings.lead, *settings.route]
    return [
        settings.node("controller", ["--simulated", *scenario], parameters),
        settings.node("plant", [*scenario, *record, *settings.further_topics], parameters),
    ]

"""What the launch files share.

`ros2 launch` may run on a Python that lacks this package's dependencies, so none is imported here.
The nodes check the values that they are given.
"""

import atexit
import shlex
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from bipm_mpc.nodes.support.isolation import confined_environment, free_domain
from launch import Action, LaunchContext, LaunchDescription

# Name: default and description.
COMMON_ARGUMENTS = {
    "params_file": ("", "A parameter file, or a preset such as eco."),
    "set": ("", "Single parameters, such as 'set_speed=25 horizon=20'."),
    "namespace": ("", "The nodes' namespace."),
    "record": ("", "A new folder to record an MCAP bag into."),
}
SIMULATION_ARGUMENTS = {
    "cycle": ("udds", "The lead: a table, a bag, a built-in cycle or a manoeuvre."),
    "lead_options": ("", "How to read that file, such as '--speed-unit km/h'."),
    "isolate": ("true", "Keep DDS on this machine and out of your own ROS domain."),
    "domain_id": ("", "The domain to isolate into. By default a free one is chosen and printed."),
}


def describe(arguments: Mapping[str, tuple[str, str]], actions: Any) -> LaunchDescription:
    """A launch file with these arguments. `actions` turns their `Settings` into the actions to run."""
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]

    def expand(context: LaunchContext) -> list[Action]:
        settings = Settings({name: context.launch_configurations[name] for name in arguments})
        return [*settings.notices, *actions(settings)]

    return LaunchDescription([*declarations, OpaqueFunction(function=expand)])


class Settings:
    """The values of a launch file's arguments, and the nodes that they describe."""

    def __init__(self, values: dict[str, str]) -> None:
        self.values = values
        self.notices: list[Action] = []
        self._environment = self._isolate() if "isolate" in values and self.flag("isolate") else None

    def flag(self, name: str) -> bool:
        truth = {"true": True, "1": True, "false": False, "0": False}.get(self.values[name].lower())
        if truth is None:
            raise ValueError(f"{name} must be true or false, not '{self.values[name]}'")
        return truth

    def number(self, name: str, low: int, high: int) -> int:
        text = self.values[name]
        if not (text.isdecimal() and low <= int(text) <= high):
            raise ValueError(f"{name} must be a whole number from {low} to {high}, not '{text}'")
        return int(text)

    @property
    def lead(self) -> list[str]:
        return ["--lead", self.values["cycle"], *shlex.split(self.values["lead_options"])]

    def parameters(self, fixed: Mapping[str, bool]) -> list[str]:
        """ROS arguments for the file, then the launch file's own values, then the user's single ones."""
        file = self.values["params_file"]
        own = [f"{name}:={str(value).lower()}" for name, value in fixed.items()]
        users = [
            word if ":=" in word else word.replace("=", ":=", 1) for word in shlex.split(self.values["set"])
        ]
        return (["--params-file", file] if file else []) + [
            word for text in own + users for word in ("-p", text)
        ]

    def node(
        self,
        executable: str,
        arguments: Iterable[str] = (),
        ros_arguments: Iterable[str] = (),
        remappings: Iterable[tuple[str, str]] = (),
        car: str = "",
        required: bool = True,
    ) -> Node:
        """When a `required` node ends, the launch ends."""
        return Node(
            package="bipm_mpc",
            executable=executable,
            namespace=self.namespace(car) or None,
            arguments=list(arguments),
            ros_arguments=list(ros_arguments) or None,
            remappings=list(remappings),
            env=self._environment,
            output="screen",
            on_exit=Shutdown(reason=f"{executable} ended") if required else None,
        )

    def namespace(self, car: str = "") -> str:
        return "/".join(filter(None, [self.values["namespace"].rstrip("/"), car]))

    def _isolate(self) -> dict[str, str]:
        if self.values["domain_id"]:
            domain = self.number("domain_id", 0, 232)
        else:
            claim = ExitStack()
            atexit.register(claim.close)
            domain = claim.enter_context(free_domain())
        self.notices.append(LogInfo(msg=f"The nodes are in ROS_DOMAIN_ID={domain}, on this machine only."))
        return confined_environment(domain)

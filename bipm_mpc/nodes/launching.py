"""What the launch files share.

`ros2 launch` may run on a Python that lacks this package's dependencies, so none is imported here.
The nodes check the values that they are given.
"""

import atexit
import shlex
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Any

from launch.actions import DeclareLaunchArgument, EmitEvent, LogInfo, OpaqueFunction
from launch.events.process import ProcessExited, ShutdownProcess
from launch_ros.actions import Node
from launch_ros.utilities import make_namespace_absolute, prefix_namespace

from bipm_mpc.nodes.support.isolation import confined_environment, free_domain
from launch import Action, LaunchContext, LaunchDescription

# Name: default and description.
COMMON_ARGUMENTS = {
    "params_file": ("", "A parameter file, or a preset such as eco."),
    "set": ("", "Single parameters, such as 'set_speed=25 horizon=20'."),
    "namespace": ("", "The nodes' namespace."),
    "record": ("", "A new folder to record an MCAP bag into."),
    "record_topics": ("", "Further topics to record, such as '/scan /tf'."),
}
ROUTE_ARGUMENTS = {
    "route": ("", "A route to drive along: a table by distance, a .vdri, a GPX file or a built-in one."),
    "route_options": ("", "How to read that file, such as '--route-unit distance=km'."),
}
SIMULATION_ARGUMENTS = {
    "cycle": (
        "",
        "The lead: a table, a bag, a built-in cycle or a manoeuvre. By default udds, or none on a route.",
    ),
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
        given = context.launch_configurations
        settings = Settings({name: given[name] for name in arguments}, given.get("ros_namespace"))
        return [*settings.notices, *actions(settings)]

    return LaunchDescription([*declarations, OpaqueFunction(function=expand)])


class Settings:
    """The values of a launch file's arguments, and the nodes that they describe."""

    def __init__(self, values: dict[str, str], pushed_namespace: str | None) -> None:
        self.values = values
        self._pushed_namespace = pushed_namespace
        self._nodes: list[Node] = []
        self._ending = False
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
        cycle = self.values["cycle"] or ("" if self.values.get("route") else "udds")
        return [*(["--lead", cycle] if cycle else []), *shlex.split(self.values["lead_options"])]

    @property
    def route(self) -> list[str]:
        file, options = self.values["route"], shlex.split(self.values["route_options"])
        if options and not file:
            raise ValueError("route_options needs route")
        return ["--route", file, *options] if file else []

    @property
    def further_topics(self) -> list[str]:
        names = self.values["record_topics"].replace(",", " ").split()
        if names and not self.values["record"]:
            raise ValueError("record_topics needs record")
        return ["--topics", *names] if names else []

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
        **options: Any,
    ) -> Node:
        """When a `required` node ends, this file's other nodes end too. A parent launch goes on."""
        node = Node(
            package="bipm_mpc",
            executable=executable,
            namespace=self._namespace(car) or None,
            arguments=list(arguments),
            ros_arguments=list(ros_arguments) or None,
            remappings=list(remappings),
            env=self._environment,
            output="screen",
            on_exit=lambda event, context: self._after_exit(event, context, required),
            **options,
        )
        self._nodes.append(node)
        return node

    def topic_of(self, car: str, topic: str) -> str:
        """Its full name, with any namespace that a parent launch has pushed."""
        namespace = make_namespace_absolute(prefix_namespace(self._pushed_namespace, self._namespace(car)))
        return f"{namespace}/{topic}"

    def _after_exit(self, event: ProcessExited, context: LaunchContext, required: bool) -> list[Action]:
        if self._ending or context.is_shutdown:
            return []
        if event.returncode != 0:
            # This gives the launch a status of 1. Raising would too, but would also shut a parent down.
            failure = f"{event.process_name} failed with status {event.returncode}"
            context.asyncio_loop.call_exception_handler({"message": failure})
        self._ending = required
        return (
            [EmitEvent(event=ShutdownProcess(process_matcher=self._nodes.__contains__))] if required else []
        )

    def _namespace(self, car: str) -> str:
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

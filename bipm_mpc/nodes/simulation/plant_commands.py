"""The plant node's side of the controller's outputs."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from geometry_msgs.msg import TwistStamped

from bipm_mpc.macc.signals import Command
from bipm_mpc.msg import ForceCommand, PedalCommand
from bipm_mpc.nodes.support import convert, topics
from bipm_mpc.nodes.support.parameters import SchemaNode
from bipm_mpc.sim.interface import obeyed

_COMPANIONS = {"speed": (TwistStamped, topics.SPEED_COMMAND), "pedals": (PedalCommand, topics.PEDAL_COMMAND)}


class Order(NamedTuple):
    """One tick's message on command/force, and all of that tick's command that the car needs."""

    message: ForceCommand
    command: Command


class CommandSubscriptions:
    """Passes on each finite command. A car that takes a speed or pedals needs the same tick's mode too."""

    def __init__(self, node: SchemaNode, on_order: Callable[[Order], None]) -> None:
        qos, companion = (
            topics.loop_subscription(node.params.node.lockstep),
            _COMPANIONS.get(obeyed(node.params)),
        )
        self._on_order = on_order
        self._latest: dict[type, Any] = {ForceCommand: None}
        forces = node.create_subscription(ForceCommand, topics.FORCE_COMMAND, self._receive, qos)
        self.topic: str = forces.topic_name
        if companion:
            self._latest[companion[0]] = None
            node.create_subscription(*companion, self._receive, qos)

    def _receive(self, message: Any) -> None:
        latest = self._latest
        latest[type(message)] = message
        if any(part is None or part.header.stamp != message.header.stamp for part in latest.values()):
            return
        speed = latest[TwistStamped].twist.linear.x if TwistStamped in latest else 0.0
        command = convert.command_of(latest[ForceCommand], speed)
        amounts = [command.traction, command.brake, command.acceleration, speed]
        if pedals := latest.get(PedalCommand):
            command = replace(command, accelerator_pedal=pedals.accelerator, brake_pedal=pedals.brake)
            amounts += [pedals.accelerator, pedals.brake]
        if all(map(math.isfinite, amounts)):
            self._on_order(Order(latest[ForceCommand], command))

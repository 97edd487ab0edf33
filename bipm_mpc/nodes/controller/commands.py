"""Every topic on which the vehicle is commanded. The controller and the watchdog both send through this."""

import time
from collections import deque
from collections.abc import Callable

from geometry_msgs.msg import AccelStamped, TwistStamped
from std_msgs.msg import Empty, Header

from bipm_mpc.macc.signals import Command
from bipm_mpc.messages.own import nanoseconds
from bipm_mpc.messages.types import CONTROLLER_STATUS
from bipm_mpc.msg import ForceCommand, PedalCommand
from bipm_mpc.nodes.controller.outputs.sender import Outputs
from bipm_mpc.nodes.support import convert, topics
from bipm_mpc.nodes.support.parameters import SchemaNode

WATCHDOG = "watchdog"
# DDS finds a publisher before ROS has told whose it is.
_NOT_YET_NAMED = "_NODE_NAME_UNKNOWN_"
# Of our own messages, no more than this many are ever on their way back to us.
_ECHOES = 100
# A watchdog is gone once it has not answered for this many ticks, and this many seconds.
_UNANSWERED_TICKS, _UNANSWERED_SECONDS = 10, 2.0
# A subscriber that hears of a publisher's end before its last message drops that, and ours is the stop.
_DELIVERY_SECONDS = 0.25


class Commands:
    """`now` gives nanoseconds on the node's clock. `seconds` is the clock by which a silence is measured."""

    def __init__(self, node: SchemaNode, now: Callable[[], int]) -> None:
        self._node, self._now = node, now
        others, qos = list(node.publishers), topics.loop_publisher(node.params.node.lockstep)
        self._force = node.create_publisher(ForceCommand, topics.FORCE_COMMAND, qos)
        accel = node.create_publisher(AccelStamped, topics.ACCEL_COMMAND, topics.reliable())
        speed = node.create_publisher(TwistStamped, topics.SPEED_COMMAND, qos)
        pedals = node.create_publisher(PedalCommand, topics.PEDAL_COMMAND, qos)
        self._forms: dict[str, Callable[[Command, Header], None]] = {
            "acceleration": lambda *given: accel.publish(convert.accel_message(*given)),
            "speed": lambda *given: speed.publish(convert.speed_message(*given)),
            "pedals": lambda *given: pedals.publish(convert.pedal_message(*given)),
        }
        self._unsent: list[tuple[str, Command, Header]] = []
        self.outputs = Outputs(node, now)
        node.on_destroy(self._close)
        self.topic: str = self._force.topic_name
        self.topics = [publisher.topic_name for publisher in node.publishers if publisher not in others]
        self.seconds = (lambda: now() / 1e9) if node.get_parameter("use_sim_time").value else time.monotonic
        self.longest_silence = (node.params.outputs.missed_ticks + 1) * node.params.tick

    def send(self, command: Command, message: ForceCommand) -> None:
        """A tick's command as the vehicle takes it, and `message` for command/force. Then `send_the_rest`."""
        self._force.publish(message)
        self.outputs.send(command)
        self._send_for_interface(command, message.header)

    def send_the_rest(self) -> None:
        """The forms of the last command that `vehicle.interface` does not ask for."""
        while self._unsent:
            form, command, header = self._unsent.pop()
            self._forms[form](command, header)

    def stop(self, command: Command) -> ForceCommand:
        """Outside the ticks. It is not repeated, and nothing of the stack's is passed on after it."""
        message = convert.command_message(command, self.header(self._now()))
        self._force.publish(message)
        self.outputs.stop(command)
        self._send_for_interface(command, message.header)
        self.send_the_rest()
        return message

    def header(self, now: int) -> Header:
        return convert.header_at(now, self._node.params.node.frame_id)

    def _close(self) -> None:
        self.outputs.close()
        if not self._node.params.node.lockstep:
            time.sleep(_DELIVERY_SECONDS)

    def _send_for_interface(self, command: Command, header: Header) -> None:
        interface = self._node.params.vehicle.interface
        if interface in self._forms:
            self._forms[interface](command, header)
        self._unsent = [(form, command, header) for form in ("acceleration", "speed") if form != interface]


class Watched:
    """Whether the watchdog answers our ticks. DDS can take seconds to bring two new nodes together."""

    def __init__(self, node: SchemaNode) -> None:
        self.unanswered, self._answered_at = _UNANSWERED_TICKS, float("-inf")
        self._topic = node.create_subscription(
            Empty, topics.WATCHING, self._hear, topics.any_publisher()
        ).topic_name

    @property
    def fault(self) -> str:
        is_gone = (
            self.unanswered >= _UNANSWERED_TICKS
            and time.monotonic() - self._answered_at > _UNANSWERED_SECONDS
        )
        return f"waiting for the watchdog on {self._topic}" if is_gone else ""

    def _hear(self, _: Empty) -> None:
        self.unanswered, self._answered_at = 0, time.monotonic()


class Rivals:
    """Whether anyone else commands our vehicle.

    DDS lists a killed node for long after, so on command/force we go by the messages that are not ours.
    A controller of another name that shares only other topics is found by that list.
    """

    def __init__(self, node: SchemaNode, commands: Commands) -> None:
        self._node, self._commands = node, commands
        self._sent: deque[tuple[int, float, float, str]] = deque(maxlen=_ECHOES)
        self._heard = self._heard_driving = float("-inf")
        self._listed = ""
        if not node.params.node.lockstep:
            node.create_subscription(ForceCommand, commands.topic, self._hear, topics.any_publisher(10))

    @property
    def fault(self) -> str:
        if self._is_recent(self._heard):
            return f"another node is sending commands on {self._commands.topic}; keep one controller"
        return self._listed

    @property
    def is_driving(self) -> bool:
        """Whether our zeros could come between another's commands."""
        return self._is_recent(self._heard_driving) or bool(self._listed)

    def note_sent(self, message: ForceCommand) -> None:
        self._sent.append(_key(message))

    def look_around(self) -> str:
        """Call now and then. It gives a warning of a second controller that is silent."""
        node, warning, self._listed = self._node, "", ""
        for topic in self._commands.topics:
            names = [
                (publisher.node_name, publisher.node_namespace)
                for publisher in node.get_publishers_info_by_topic(topic)
                if publisher.node_name not in (WATCHDOG, _NOT_YET_NAMED)
            ]
            others = set(names) - {(node.get_name(), node.get_namespace())}
            if topic == self._commands.topic:
                warning = f"{topic} has {len(names)} publishers; keep one controller" if names[1:] else ""
            elif not warning and any(self._is_controller(*name) for name in others):
                self._listed = f"another controller publishes on {topic}; keep one"
        return warning

    def _is_controller(self, name: str, namespace: str) -> bool:
        try:
            published = self._node.get_publisher_names_and_types_by_node(name, namespace)
        except RuntimeError:  # it has just gone, or its name has not come yet
            return False
        return any(CONTROLLER_STATUS in types for _, types in published)

    def _is_recent(self, heard: float) -> bool:
        return abs(self._commands.seconds() - heard) <= self._commands.longest_silence

    def _hear(self, message: ForceCommand) -> None:
        if (key := _key(message)) in self._sent:
            self._sent.remove(key)
            return
        self._heard = self._commands.seconds()
        if message.mode != ForceCommand.MODE_DISENGAGED:
            self._heard_driving = self._heard


def _key(message: ForceCommand) -> tuple[int, float, float, str]:
    return nanoseconds(message.header.stamp), message.traction, message.brake, message.mode

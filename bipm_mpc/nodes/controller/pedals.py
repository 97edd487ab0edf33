"""What the driver's feet do: the override, which disengages, and the accelerator, which does not."""

from collections.abc import Callable

from std_msgs.msg import Bool

from bipm_mpc.messages.own import SECOND
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.alarm import Alarm
from bipm_mpc.nodes.support.parameters import SchemaNode

# So that a short press is not overwritten before it is read.
_OVERRIDE_DEPTH = 100


class DriverPedals:
    """`on_override` is told the topic's name, for each message that is true."""

    def __init__(self, node: SchemaNode, now: Callable[[], int], on_override: Callable[[str], None]) -> None:
        self._node, self._now, self._on_override = node, now, on_override
        self._overriding = False
        self._override_heard: int | None = None
        self._accelerator_pressed: int | None = None
        self._lost_accelerator = Alarm(node.get_logger(), "the accelerator is heard again")
        self._override = node.hear_every(Bool, topics.DRIVER_OVERRIDE, self._note_override, _OVERRIDE_DEPTH)
        self._accelerator = node.create_subscription(
            Bool, topics.DRIVER_ACCELERATOR, self._note_accelerator, topics.any_publisher()
        ).topic_name

    def obstacle(self) -> str:
        """Why the controller may not engage, or nothing."""
        return f"{self._override} is true" if self._overriding else self.fault()

    def fault(self) -> str:
        timeout = self._node.params.node.override_timeout
        if timeout and (self._override_heard is None or self._age(self._override_heard) > timeout):
            return f"{self._override} is silent"
        return ""

    def accelerator(self) -> bool:
        """A press runs out unless it is repeated, or a publisher that died would leave us without brakes."""
        pressed, timeout = self._accelerator_pressed, self._node.params.node.accelerator_timeout
        if pressed is not None and timeout and self._age(pressed) > timeout:
            self._accelerator_pressed = None
            self._lost_accelerator.update(f"{self._accelerator} fell silent while true: taken as released")
        return self._accelerator_pressed is not None

    def _age(self, heard: int) -> float:
        return abs(self._now() - heard) / SECOND

    def _note_override(self, message: Bool) -> None:
        self._overriding, self._override_heard = message.data, self._now()
        if message.data:
            self._on_override(self._override)

    def _note_accelerator(self, message: Bool) -> None:
        self._accelerator_pressed = self._now() if message.data else None
        self._lost_accelerator.update("")

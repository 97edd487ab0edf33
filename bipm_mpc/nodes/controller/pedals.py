"""What the driver's feet do: the override, which disengages, and the accelerator, which does not."""

import math
from collections import deque
from collections.abc import Callable
from itertools import pairwise

from std_msgs.msg import Bool

from bipm_mpc.messages.own import SECOND
from bipm_mpc.nodes.support import topics
from bipm_mpc.nodes.support.alarm import Alarm
from bipm_mpc.nodes.support.parameters import SchemaNode

# So that a short press is not overwritten before it is read.
_OVERRIDE_DEPTH = 100
# A topic repeats if one value comes this many times, over at least this many seconds.
_REPEATS, _REPEATING_FOR = 4, 1.0
# Messages nearer than this, in seconds, count as one. Further apart than that, they are separate events.
_AT_ONCE, _SLOWEST_PERIOD = 0.05, 2.0
_MISSED_PERIODS = 3


class DriverPedals:
    """`on_override` is told the topic's name, for each message that is true."""

    def __init__(self, node: SchemaNode, now: Callable[[], int], on_override: Callable[[str], None]) -> None:
        self._node, self._now, self._on_override = node, now, on_override
        self._overriding = False
        self._override_heard: int | None = None
        self._repeats: deque[float] = deque(maxlen=round(2 * _REPEATING_FOR / _AT_ONCE))
        self._period = math.inf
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
        params, heard = self._node.params, self._override_heard
        timeout = params.node.override_timeout or max(_MISSED_PERIODS * self._period, params.fallback.timeout)
        is_silent = timeout < math.inf if heard is None else self._age(heard) > timeout
        return f"{self._override} is silent" if is_silent else ""

    def accelerator(self) -> bool:
        """A press runs out unless it is repeated, or a publisher that died would leave us without brakes."""
        pressed, timeout = self._accelerator_pressed, self._node.params.node.accelerator_timeout
        if pressed is not None and timeout and self._age(pressed) > timeout:
            self._accelerator_pressed = None
            self._lost_accelerator.update(f"{self._accelerator} fell silent while true: taken as released")
        return self._accelerator_pressed is not None

    def _age(self, heard: int) -> float:
        return abs(self._now() - heard) / SECOND

    def _learn_period(self, changed: bool) -> None:
        now, repeats = self._now() / SECOND, self._repeats
        if changed or (repeats and not 0.0 <= now - repeats[-1] <= _SLOWEST_PERIOD):
            repeats.clear()
        if not repeats or now - repeats[-1] >= _AT_ONCE:
            repeats.append(now)
            if len(repeats) >= _REPEATS and now - repeats[0] >= _REPEATING_FOR:
                self._period = max(later - earlier for earlier, later in pairwise(repeats))

    def _note_override(self, message: Bool) -> None:
        self._learn_period(message.data != self._overriding)
        self._overriding, self._override_heard = message.data, self._now()
        if message.data:
            self._on_override(self._override)

    def _note_accelerator(self, message: Bool) -> None:
        self._accelerator_pressed = self._now() if message.data else None
        self._lost_accelerator.update("")

"""A node that is cheap to wait on."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from rclpy.node import Node

from bipm_mpc.nodes.support import topics

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

# How many messages one subscription may be behind another.
_MOST_BEHIND = 4


class BaseNode(Node):
    """Leaves out rclpy's two handlers per topic that warn of incompatible QoS.

    The executor visits each of them, in Python, before every callback, which about doubles its overhead.
    Our QoS is chosen to match any ordinary peer.
    """

    def __init__(self, name: str, **options: Any) -> None:
        self._closing = ExitStack()
        self.served_aside: list[Any] = []  # services that the executor answers on another thread
        self.slowest_callback = 0.0, ""  # its seconds and its name, since this was last reset
        super().__init__(name, **options)

    def on_destroy(self, close: Callable[[], None]) -> None:
        """Use this, not an override: rclpy also destroys a node whose constructor has failed half-way."""
        self._closing.callback(close)

    def close(self) -> None:
        self._closing.close()

    def destroy_node(self) -> None:
        self.close()
        super().destroy_node()

    def may_end(self) -> bool:
        """Asked again and again, once a signal has come."""
        return True

    def may_sleep_for(self) -> float:
        """Seconds for which the executor may block."""
        return math.inf

    def create_publisher(self, *args: Any, **options: Any) -> Any:
        options["event_callbacks"] = PublisherEventCallbacks(use_default_callbacks=False)
        return super().create_publisher(*args, **options)

    def create_subscription(self, *args: Any, **options: Any) -> Any:
        options["event_callbacks"] = SubscriptionEventCallbacks(use_default_callbacks=False)
        return super().create_subscription(*args, **options)

    def hear_every(self, kind: type, topic: str, callback: Callable[[Any], None], depth: int = 1) -> str:
        """For a message that may be sent only once. It may arrive thrice. Returns the topic's full name.

        Only a reliable subscription has a lost message sent again, and only a best-effort one matches a
        best-effort publisher. Only a durable one gets a latched message.
        """
        self.create_subscription(kind, topic, callback, topics.kept())
        self.create_subscription(kind, topic, callback, topics.reliable(depth))
        return str(self.create_subscription(kind, topic, callback, topics.any_publisher(depth)).topic_name)

    def hear_once(self, kind: type, topic: str, callback: Callable[[bytes], None]) -> str:
        """Each message once, serialised, from a publisher of any QoS: a latched one too. Returns as above."""
        recent: deque[tuple[bytes, set[int]]] = deque(maxlen=_MOST_BEHIND)

        def receiver(subscription: int) -> Callable[[bytes], None]:
            def receive(data: bytes) -> None:
                for earlier, heard_by in reversed(recent):
                    if subscription in heard_by:
                        break
                    if earlier == data:
                        heard_by.add(subscription)
                        return
                recent.append((data, {subscription}))
                callback(data)

            return receive

        for number, qos in enumerate((topics.kept(), topics.reliable(1), topics.any_publisher())):
            name = self.create_subscription(kind, topic, receiver(number), qos, raw=True).topic_name
        return str(name)

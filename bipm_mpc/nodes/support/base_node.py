"""A node that is cheap to wait on."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from rclpy.node import Node

from bipm_mpc.nodes.support import topics

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks


class BaseNode(Node):
    """Leaves out rclpy's two handlers per topic that warn of incompatible QoS.

    The executor visits each of them, in Python, before every callback, which about doubles its overhead.
    Our QoS is chosen to match any ordinary peer.
    """

    def __init__(self, name: str, **options: Any) -> None:
        self._closing = ExitStack()
        super().__init__(name, **options)

    def on_destroy(self, close: Callable[[], None]) -> None:
        """Use this, not an override: rclpy also destroys a node whose constructor has failed half-way."""
        self._closing.callback(close)

    def destroy_node(self) -> None:
        self._closing.close()
        super().destroy_node()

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
        """For a message that may be sent only once. It may arrive twice. Returns the topic's full name.

        Only a reliable subscription has a lost message sent again, and only a best-effort one matches a
        best-effort publisher.
        """
        self.create_subscription(kind, topic, callback, topics.reliable(depth))
        return str(self.create_subscription(kind, topic, callback, topics.any_publisher(depth)).topic_name)

"""A node that is cheap to wait on."""

import math
from typing import Any

from rclpy.node import Node

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks


class BaseNode(Node):
    """Leaves out rclpy's two handlers per topic that warn of incompatible QoS.

    The executor visits each of them, in Python, before every callback, which about doubles its overhead.
    Our QoS is chosen to match any ordinary peer.
    """

    def may_sleep_for(self) -> float:
        """Seconds for which the executor may block."""
        return math.inf

    def create_publisher(self, *args: Any, **options: Any) -> Any:
        options["event_callbacks"] = PublisherEventCallbacks(use_default_callbacks=False)
        return super().create_publisher(*args, **options)

    def create_subscription(self, *args: Any, **options: Any) -> Any:
        options["event_callbacks"] = SubscriptionEventCallbacks(use_default_callbacks=False)
        return super().create_subscription(*args, **options)
